import gc
import os
import shutil
from collections import Counter
from contextlib import redirect_stderr
from dataclasses import dataclass
from functools import partial
from io import BytesIO, StringIO

import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

import contagion as cg
from contagion.cli import main
from tests.support import REFERENCE, SAMPLE, network_of

#: The first three cost Chromium a second for each window. The list replaces Playwright's own, so it
#: repeats those of its features that use the network or hold back input.
UNWANTED = [
    "WebUIOmniboxPopup", "WebUIOmniboxAimPopup", "SpareRendererForSitePerProcess",
    "AimEnabled", "HttpsUpgrades", "LensOverlay", "MediaRouter", "NetworkTimeServiceQuerying",
    "OptimizationHints", "PreconnectToSearch", "PaintHolding", "HttpsFirstBalancedModeAutoEnable",
]  # fmt: skip


def pytest_configure():
    """The tests already run on every core, so each uses more than one only if it asks to."""
    gc.set_threshold(100_000)
    if "PYTEST_XDIST_WORKER" in os.environ:
        os.environ |= {"LOKY_MAX_CPU_COUNT": "1", "OPENBLAS_NUM_THREADS": "1"}
        threadpool_limits(1)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file of many quick tests goes to a worker whole, since handing each over takes time."""
    counts = Counter(item.path for item in items)
    for item in items:
        if counts[item.path] >= 40 and not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(f"{item.path.parent.name}-{item.path.stem}"))


def pytest_collection_finish():
    """Every full collection of garbage would otherwise walk through all modules and tests."""
    gc.freeze()


def _with_room(test, **fixtures):
    return test(**fixtures)


# CPython's stack grows 16 kB at a time, and every call across an edge asks the system for memory.
_with_room.__code__ = _with_room.__code__.replace(co_stacksize=2**15)


def pytest_pyfunc_call(pyfuncitem):
    pyfuncitem.obj = partial(_with_room, pyfuncitem.obj)


@pytest.fixture(scope="session")
def reference_network():
    return cg.read_returns(REFERENCE / "exposures.csv", banks=REFERENCE / "banks.csv").latest


@pytest.fixture(scope="session")
def sample():
    tables = {name: SAMPLE / f"{name}.csv" for name in ("exposures", "banks", "counterparties")}
    return cg.read_returns(**tables)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The sample study's output folder. Tests that use it share the xdist group "sample"."""
    folder = tmp_path_factory.mktemp("demo") / "out"
    with redirect_stderr(StringIO()) as warnings, pytest.raises(SystemExit) as stop:
        main(["demo", "--out", str(folder)])
    assert (stop.value.code, warnings.getvalue()) == (0, "")
    return folder


@pytest.fixture
def worked_example():
    return network_of(
        "A>B 40, B>C 30, C>A 10, A>SG 20, B>SG 10, SG>A 60",
        {"A": 100, "B": 50, "C": 50},
        central_bank_placements=[10, 5, 5],
        liquid_securities=[100, 40, 200],
    )


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def table(self):
        assert self.code == 0, self.err
        return pd.read_csv(StringIO(self.out), keep_default_na=False)

    @property
    def error(self):
        """The one line of a clean refusal."""
        assert (self.code, self.out, self.err.count("\n")) == (2, "", 1), self.err
        return self.err


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Ran(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture(scope="session")
def fixed_effects_study(tmp_path_factory):
    """The sample as first released, whose satellites have the generator's own terms."""
    from contagion.study import copy_sample

    study = copy_sample(tmp_path_factory.mktemp("released"))
    study.write_bytes((SAMPLE.parent / "tests" / "release" / "b3a21a0.toml").read_bytes())
    return study


@pytest.fixture
def no_png(monkeypatch):
    """A study's pictures are drawn as SVG alone. Each PNG file is one white dot."""
    from PIL import Image as Bitmap

    Bitmap.new("RGB", (1, 1), "white").save(dot := BytesIO(), "png")
    monkeypatch.setattr("contagion.report._images._png", lambda *_: dot.getvalue())
    return dot.getvalue()


@pytest.fixture
def not_drawn(monkeypatch, no_png):
    """A study's pictures are not drawn at all, for tests of everything else."""
    from contagion.report import Image

    image = Image(no_png, b"<svg/>", 96, "", "", 0.0)
    monkeypatch.setattr("contagion.study._jobs._image", lambda draw: image)
    return image


@pytest.fixture(scope="session")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if path is None:
        (pytest.fail if os.environ.get("NEEDS_BROWSER") else pytest.skip)(
            "no Chromium on the PATH, so the report is not tested in a browser"
        )
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        # With no graphics card, an imitation of one is slower than drawing without.
        flags = ["--disable-gpu", f"--disable-features={','.join(UNWANTED)}"]
        yield playwright.chromium.launch(executable_path=path, args=flags)
