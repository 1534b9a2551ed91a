import pytest

import contagion as cg
from contagion.study._folder import replacing


def contents(folder):
    return {
        file.relative_to(folder).as_posix(): file.read_bytes()
        for file in folder.rglob("*")
        if file.is_file()
    }


def test_a_rerun_replaces_its_own_files_keeps_the_users_and_a_failed_run_changes_nothing(study):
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
