import gc
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import contagion as cg
from contagion.study import _run
from contagion.study.output._folder import replacing

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, limits or modes")
WRITING = """
import signal, sys, time
from pathlib import Path
from contagion.study.output._folder import replacing
signal.signal(signal.SIGINT, signal.default_int_handler)
with replacing(Path(sys.argv[1]), protect=Path("study.toml")) as staging:
    (staging / "results.csv").write_text("secret")
    print(flush=True)
    time.sleep(60)
"""


def contents(folder):
    return {
        file.relative_to(folder).as_posix(): file.read_bytes()
        for file in folder.rglob("*")
        if file.is_file()
    }


def test_a_rerun_replaces_its_own_files_keeps_the_users_and_a_failed_run_changes_nothing(
    study, not_drawn
):
    folder = cg.run_study(study("[sweep]")).folder
    first = contents(folder)
    (folder / "tables" / "mine.txt").write_text("notes")
    before = contents(folder)
    with pytest.raises(cg.InputError):
        cg.run_study(study('[[stress]]\nname = "a"\nfail = "nobody"'))
    assert contents(folder) == before
    after = contents(cg.run_study(study()).folder)
    assert after["tables/mine.txt"] == b"notes"
    assert after["tables/node_measures.csv"] == first["tables/node_measures.csv"]
    assert "tables/sweep.csv" not in after
    assert not list(folder.parent.glob(".*"))


def test_a_file_that_no_run_wrote_is_never_overwritten(write, tmp_path):
    mine = write("out/report.html", "mine")
    refused = pytest.raises(cg.InputError, match="no run wrote")
    with refused, replacing(mine.parent, protect=tmp_path / "study.toml") as staging:
        (staging / "report.html").write_text("theirs")
    assert mine.read_text() == "mine"


def test_output_set_aside_by_a_killed_run_comes_back(write, tmp_path):
    write(".out.previous/notes.txt", "mine")
    with replacing(tmp_path / "out", protect=tmp_path / "study.toml"):
        assert (tmp_path / "out" / "notes.txt").exists()
    assert (tmp_path / "out" / "notes.txt").read_text() == "mine"


def test_the_studys_own_folder_is_refused(cli, study):
    path = study()
    assert "folder of its own" in cli("run", path, "--out", path.parent).error


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT", "SIGKILL"])
def test_a_stopped_run_leaves_no_hidden_copy_and_a_live_one_is_left_alone(name, tmp_path):
    def another_run():
        with replacing(tmp_path / "out", protect=tmp_path / "study.toml"):
            pass
        return list(tmp_path.rglob("results.csv"))

    command, pipe = [sys.executable, "-c", WRITING, tmp_path / "out"], subprocess.PIPE
    with subprocess.Popen(
        command, stdout=pipe, stderr=pipe, cwd=Path(cg.__file__).parents[1]
    ) as run:
        try:
            run.stdout.readline()
            assert len(another_run()) == 1
        finally:
            run.send_signal(getattr(signal, name))
        run.communicate()
    assert run.returncode != 0
    if name == "SIGKILL":
        assert list(tmp_path.rglob("results.csv"))
        another_run()
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@posix
def test_the_output_is_made_like_any_folder_in_its_place(tmp_path):
    (tmp_path / "usual").mkdir()
    with replacing(tmp_path / "out", protect=tmp_path / "study.toml") as staging:
        assert staging.parent.stat().st_mode == (tmp_path / "usual").stat().st_mode
    assert (tmp_path / "out").stat().st_mode == (tmp_path / "usual").stat().st_mode


@posix
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("room", [0, 3_000, 9_000])
@pytest.mark.parametrize("step", ["_write_figures", "write_workbook"])
def test_a_full_disk(step, room, study, write, monkeypatch, not_drawn):
    import resource

    def filling(*arguments):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
        try:
            return real(*arguments)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    real, limits = getattr(_run, step), resource.getrlimit(resource.RLIMIT_FSIZE)
    folder = write("study/output/old.txt", "old").parent
    monkeypatch.setattr(_run, step, filling)
    large = not_drawn._replace(svg=not_drawn.svg.ljust(10_000))
    monkeypatch.setattr("contagion.study._jobs._image", lambda draw: large)
    with pytest.raises(cg.InputError, match="no room"):
        cg.run_study(study())
    gc.collect()
    assert contents(folder) == {"old.txt": b"old"}
    assert not list(folder.parent.glob(".*"))
