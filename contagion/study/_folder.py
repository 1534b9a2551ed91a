"""Replace an output folder whole, or not at all.

A run is written to a hidden folder beside the output and then renamed into place. The manifest
lists what a run wrote; anything else in the folder is the user's, and is carried over.
"""

from __future__ import annotations

import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from contagion._messages import InputError, listed

MANIFEST = "manifest.json"


@contextmanager
def replacing(folder: Path, *, protect: Path) -> Iterator[Path]:
    """Give an empty folder to write in, which takes the place of `folder` if all goes well."""
    target = folder.resolve()
    if target.is_file():
        raise InputError(f"{folder} is a file. Give --out a folder.")
    if any(path.is_relative_to(target) for path in (protect.resolve(), Path.cwd().resolve())):
        raise InputError(
            f"{folder} holds the study file or is the current folder, and the output needs a "
            f"folder of its own, such as --out {folder / 'output'}."
        )
    aside = target.with_name(f".{target.name}.previous")
    if aside.exists() and not target.exists():
        # An earlier run was killed between its two renames.
        aside.rename(target)
    beside = next(parent for parent in target.parents if parent.exists())
    with tempfile.TemporaryDirectory(prefix=f".{target.name}.", dir=beside) as scratch:
        staging = Path(scratch, "output")
        staging.mkdir()
        yield staging
        target.parent.mkdir(parents=True, exist_ok=True)
        if not target.exists():
            staging.rename(target)
            return
        _carry_over(target, staging)
        shutil.copymode(target, staging)
        shutil.rmtree(aside, ignore_errors=True)
        try:
            target.rename(aside)
            staging.rename(target)
        except OSError as error:
            raise InputError(
                f"{folder} cannot be replaced: {error.strerror}. Close any of its files that are "
                "open, or choose another --out."
            ) from error
        finally:
            if not target.exists():
                aside.rename(target)
        shutil.rmtree(aside, ignore_errors=True)


def _carry_over(old: Path, new: Path) -> None:
    ours = _written_in(old)
    theirs = [
        path.relative_to(old)
        for path in sorted(old.rglob("*"))
        if path.relative_to(old).as_posix() not in ours
    ]
    folders = {path for path in theirs if (old / path).is_dir() and not (old / path).is_symlink()}
    clashes = [
        path
        for path in theirs
        if (new / path).exists() and not (path in folders and (new / path).is_dir())
    ]
    if clashes:
        raise InputError(
            f"{old} holds {listed(clashes)}, which no run wrote and this one would overwrite. "
            "Move what you want to keep, or choose another --out."
        )
    for path in theirs:
        if path in folders:
            (new / path).mkdir(exist_ok=True)
            continue
        try:
            os.link(old / path, new / path, follow_symlinks=False)
        except (OSError, NotImplementedError):
            shutil.copy2(old / path, new / path, follow_symlinks=False)


def _written_in(folder: Path) -> set[str]:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        ours = manifest["written_by"] == "interbank-contagion"
        return {MANIFEST, *manifest["files"]} if ours else set()
    except (OSError, ValueError, KeyError, TypeError):
        return set()
