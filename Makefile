PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint lint-js docs bench

demo: $(VENV)/.product
	$(BIN)/contagion demo

# Many tests start Python afresh, which without bytecode would compile the product each time.
test: $(VENV)/.test
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -n auto --maxprocesses 4

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# It needs Node.
lint-js: .ci/js/node_modules
	.ci/js/node_modules/.bin/tsc --project .ci/js
	.ci/js/node_modules/.bin/oxlint --deny-warnings contagion/workbench/assets contagion/report/assets/*.js

.ci/js/node_modules: .ci/js/package.json
	npm install --prefix .ci/js --no-package-lock --no-audit --no-fund --ignore-scripts
	touch $@

# A broken link or anchor stops the build.
docs: $(VENV)/.docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build --strict
	@echo "Open site/index.html in a browser."

BENCHMARKS ?= jobs sweeps measures reading ensembles questions workbench
bench: $(VENV)/.test
	for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || exit 1; done

$(VENV)/.product: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.docs: $(VENV)/.%: $(VENV)/.product
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
