"""One open study: its folder, what is on the screen, and its data as that reads it."""

from __future__ import annotations

import hashlib
import json
import secrets
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from contagion._fence import Fence, require_allowed
from contagion._messages import Heard, InputError, heard
from contagion._toml import validated
from contagion.returns import Reading, choose_period
from contagion.returns._form import Form
from contagion.returns._source import expanded
from contagion.returns.files._open import locate
from contagion.study._inputs import Inputs
from contagion.study._load import inputs_of, load_study
from contagion.study._schema import ANALYSES, Study
from contagion.study._section import Context, File, source_of
from contagion.study.cache import FOLDER
from contagion.workbench._saving import Merge, Prefer, Settings, from_the_page

T = TypeVar("T")
#: The keys that make the networks; and those that a solvency test needs besides.
_NETWORKS = (
    "returns",
    "reconstruct",
    "network",
    "measures",
    "large_exposures",
    "unit",
    "seed",
    "by",
    "style",
    "cache",
)
_SOLVENCY = ("period", "macro", "scenario", "satellite", "solvency", "risk")
_REMEMBERED = 16


class Screen(BaseModel):
    """All that the page shows, which it sends with every question."""

    #: It grows with each change, so that a late message does not replace a newer one.
    turn: int = 0
    #: The study file as the screen began from it, and as the screen has it now.
    base: Settings = {}
    draft: Settings = {}
    #: The same for the form of the returns, and the form's file.
    form_base: Settings = {}
    form: Settings = {}
    form_file: str | None = None
    #: What is chosen and pinned, which is no part of the study.
    view: dict[str, Any] = {}
    #: A screen comes with one question, for which the files are looked at once.
    _keys: dict[bool, Any] = {}


class NeedsConsentError(Exception):
    """The study's model is a Python file that the user has not agreed to run."""


@dataclass
class Desk:
    path: Path
    screen: Screen = field(default_factory=Screen)
    #: The digests of the model files that the user has agreed to run.
    agreed: set[str] = field(default_factory=set)
    #: The files that were brought in since the start, and so may be taken out again.
    uploaded: set[str] = field(default_factory=set)
    _known: dict[str, Heard[Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.folder, named = self.path.parent, {str(self.path)}
        with suppress(InputError):
            named |= set(_named(load_study(self.path), self.folder))
        outside = [name for name in named if not Fence(self.folder).holds(name)]
        self.fence = Fence(self.folder, frozenset(outside), self.agreed)

    def merges(self, screen: Screen, prefer: Prefer = None) -> list[Merge]:
        """The study's and, if it has one, its form's."""
        require_allowed(self.path)
        merges = [Merge(self.path, screen.base, screen.draft, prefer)]
        if (name := _form_file(merges[0].merged)) is not None:
            require_allowed(path := self.folder / expanded(name))
            own = (screen.form_base, screen.form) if name == screen.form_file else ({}, {})
            # A form that is only given a new name takes all that it has with it.
            merges.append(Merge(path, *(own if path.exists() else ({}, screen.form)), prefer))
        return merges

    def following(self, screen: Screen, merges: list[Merge]) -> Screen:
        """The screen with whatever has changed in the files."""
        study, *form = merges
        changes = {
            "base": study.stored,
            "draft": study.merged,
            "form_file": _form_file(study.merged),
        }
        changes |= {
            "form_base": form[0].stored if form else {},
            "form": form[0].merged if form else {},
        }
        self.keep(screen := Screen.model_validate(screen.model_dump() | changes))
        return screen

    def keep(self, screen: Screen) -> None:
        if screen.turn >= self.screen.turn:
            self.screen = screen

    def whole(self, settings: Settings) -> None:
        """Refuse a study in which a key is wrong, or a section names a shock that is not there."""
        study = self.study(settings)
        names = [None, *(one.name for one in study.stress)]
        for key in ANALYSES:
            for section in study.given(key):
                if (name := getattr(section, "stress", None)) not in names:
                    raise InputError(
                        f"[{key}] is for the shock {name!r}, which the study does not have. Give "
                        "that shock a part, or change the section under Study."
                    )

    def study(self, settings: Settings) -> Study:
        return validated(Study, from_the_page(settings), self.folder, "")

    def form(self, settings: Settings) -> Form:
        return validated(Form, from_the_page(settings), self.folder, "The form is not finished: ")

    def remembered(self, key: Any, make: Callable[[], T]) -> T:
        """The latest few, so that a slider reads nothing again."""
        text = json.dumps(key, sort_keys=True)
        self._known[text] = self._known.pop(text) if text in self._known else heard(make)
        for old in list(self._known)[:-_REMEMBERED]:
            del self._known[old]
        found: T = self._known[text].told()
        return found

    def key(self, screen: Screen, *, solvency: bool = False) -> Any:
        """What the data depends on: some keys, the form, and the files' sizes and times."""
        if solvency not in screen._keys:
            wanted = _NETWORKS + _SOLVENCY * solvency
            own = {k: one for k, one in screen.draft.items() if k in wanted}
            screen._keys[solvency] = own, screen.form, self._stamps(own)
        return screen._keys[solvency]

    def key_with(self, screen: Screen, *keys: str) -> Any:
        """The same in the screen's period, with these keys and their files."""
        own = {key: screen.draft[key] for key in keys if key in screen.draft}
        return self.key(screen), screen.draft.get("period"), own, self._stamps(own)

    def data(self, screen: Screen, *, solvency: bool = False) -> Inputs:
        """In the screen's period, with no shock and no model."""
        key, period = self.key(screen, solvency=solvency), screen.draft.get("period")
        read = partial(self.remembered, key, lambda: self._read(key[0], screen))
        if period is None or solvency:
            return read()
        # Returns with no dates take theirs from the key, and may not be readable without it.
        if (inputs := self.remembered(("dated", key), lambda: _if_dated(read))) is None:
            dated = key[0] | {"period": period}
            return self.remembered((key, period), lambda: self._read(dated, screen))
        return self.remembered(
            (key, period),
            lambda: replace(
                inputs, network=inputs.series[choose_period(str(period), inputs.series)]
            ),
        )

    def asked(self, screen: Screen, stresses: list[Settings], *, solvency: bool = False) -> Inputs:
        """With the screen's model and channels, and these shocks."""
        solvency |= any(one.get("solvency") for one in stresses)
        data, draft = self.data(screen, solvency=solvency), screen.draft
        own: Settings = {k: draft[k] for k in ("model", "channels", "title") if k in draft}
        study = self.study(self.key(screen, solvency=solvency)[0] | own | {"stress": stresses})
        reading = replace(data.reading, findings=[], strict=False)
        context = Context(
            source_of(study.returns.aliases), reading, data.network, data.series.values()
        )
        self.require_consent(study)

        def read() -> Any:
            channels = [section.channel(context) for _, section in study.channels if section]
            reading.announce()
            return channels

        channels = self.remembered(("channels", self.key_with(screen, "channels")), read)
        settings = study.model.settings(channels, self.folder, reading, "run")
        shocks = {one.name: one.shock(context, channels) for one in study.stress}
        reading.announce()
        return replace(data, study=study, _shocks=shocks, model_settings=settings)

    def require_consent(self, study: Study) -> None:
        """If the model is a file, the user must have agreed to run it as it now is."""
        if ".py:" not in study.model.name:
            return
        require_allowed(file := self.folder / study.model.name.rpartition(":")[0])
        source = file.read_bytes()
        if (digest := hashlib.sha256(source).hexdigest()) not in self.agreed:
            about = {"file": str(file), "digest": digest, "source": source.decode(errors="replace")}
            raise NeedsConsentError(about)

    def _read(self, settings: Settings, screen: Screen) -> Inputs:
        returns = settings.get("returns")
        if not isinstance(returns, dict) or not (
            returns.get("exposures") or "reconstruct" in settings
        ):
            raise InputError("There are no returns yet. Bring them in under Data.")
        cache = self.fence.holds(self.folder / FOLDER)
        if screen.form == screen.form_base or _form_file(settings) != screen.form_file:
            return inputs_of(self.study(settings), self.path, code="refuse", cache=cache)
        # A form that is not saved yet is read from a copy.
        self.form(screen.form)
        copy = Merge(self.folder / f".form-{secrets.token_hex(4)}.toml", {}, screen.form)
        try:
            copy.write(copy.text())
            study = self.study(settings | {"returns": returns | {"form": copy.path.name}})
            return inputs_of(study, self.path, code="refuse", cache=False)
        finally:
            copy.path.unlink(missing_ok=True)

    def _stamps(self, settings: Settings) -> list[Any]:
        stamps: list[Any] = []
        with suppress(InputError, OSError):
            study = self.study({"returns": {"exposures": self.path.name}} | settings)
            for name in _named(study, self.folder):
                with suppress(InputError, OSError):
                    files = [] if name == str(self.path) else _files_at(name)
                    stamps += [(str(f), (s := f.stat()).st_mtime_ns, s.st_size) for f in files]
        return stamps


def _files_at(name: str) -> list[Path]:
    return [Path(name)] if Path(name).is_file() else locate(name, Reading())[0]


def _if_dated(read: Callable[[], Inputs]) -> Inputs | None:
    with suppress(InputError):
        return None if None in (inputs := read()).series else inputs
    return None


def _form_file(settings: Settings) -> str | None:
    returns = settings.get("returns")
    name = returns.get("form") if isinstance(returns, dict) else None
    return name if isinstance(name, str) and name != "corep" else None


def _named(study: Study, folder: Path) -> Iterator[str]:
    """Every file, folder and pattern that the study names, as the reader is given it."""

    def files(value: Any) -> Iterator[str]:
        if isinstance(value, File):
            yield str(value.source.path)
        elif isinstance(value, BaseModel | list):
            for one in vars(value).values() if isinstance(value, BaseModel) else value:
                yield from files(one)

    yield from files(study)
    profit = study.solvency.profit_satellite if study.solvency else None
    others = [study.returns.form, study.style.template, profit.model if profit else None]
    others += [one.model for one in study.satellite]
    yield from (str(folder / expanded(name)) for name in others if name and name != "corep")
    if ".py:" in study.model.name:
        yield str(folder / study.model.name.rpartition(":")[0])
