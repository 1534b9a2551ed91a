import pytest

from tests.support import REFERENCE


@pytest.fixture
def study(write):
    """Write a small study of the reference banks, with these further lines."""

    def write_study(lines="", top=""):
        for name in ("exposures.csv", "banks.csv", "losses.csv"):
            write(f"study/{name}", (REFERENCE / name).read_bytes())
        returns = '[returns]\nexposures = "exposures.csv"\nbanks = "banks.csv"\n'
        return write("study/study.toml", f"{top}\n{returns}{lines}")

    return write_study
