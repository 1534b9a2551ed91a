"""``python -m data.generator [OUT_DIR]`` writes the synthetic tables as CSV files."""

from __future__ import annotations

import argparse
from pathlib import Path

from . import tables


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m data.generator", description="Remake the synthetic sample returns."
    )
    parser.add_argument(
        "out_dir",
        nargs="?",
        type=Path,
        default=Path(__file__).resolve().parents[1],
        metavar="OUT_DIR",
        help="where to write the files (default: over those beside the generator)",
    )
    folder = parser.parse_args().out_dir
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, table in tables().items():
            table.to_csv(folder / name, index=False, lineterminator="\n")
            print(f"{folder / name}: {len(table):,} rows")
    except OSError as error:
        parser.error(f"cannot write {error.filename}: {error.strerror}")


if __name__ == "__main__":
    main()
