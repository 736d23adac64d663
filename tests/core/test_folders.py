import errno
import json
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from detailnet.core.folders import MANIFEST, SET_ASIDE, read_whole, reserving, writing
from detailnet.core.locks import LOCK
from detailnet.errors import DataWarning, InputError, OutputError

OLD = {"a.txt": "old", "b.txt": "old", "stale.txt": "old"}
NEW = {"a.txt": "new", "b.txt": "new"}


def save(out, files, kind="plan", inputs=(), then=None):
    with writing(out, kind, inputs) as folder:
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        if then:
            raise then


def held(out):
    files = (f for f in out.iterdir() if f.name not in (MANIFEST, LOCK, SET_ASIDE))
    return {f.name: f.read_text(encoding="utf-8") for f in files}


def seen(out):
    """What a reader finds."""

    def read(path_of):
        paths = {name: path_of(name) for name in OLD}
        return {name: p.read_text(encoding="utf-8") for name, p in paths.items() if p.exists()}

    return read_whole(out, read)


def set_aside(out):
    return {f.name: f.read_bytes() for f in out.glob(f"{SET_ASIDE}/*/*")}


@contextmanager
def other_program(script, *arguments):
    """Runs the script, and then waits until it is killed."""
    command = [
        sys.executable,
        "-c",
        f"import sys\n{script}\nprint(flush=True)\ninput()",
        *arguments,
    ]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline()
        yield
        process.kill()


def test_a_result_replaces_the_last_and_leaves_other_files(tmp_path):
    (tmp_path / "notes.txt").write_text("mine", encoding="utf-8")
    save(tmp_path, OLD)
    save(tmp_path, NEW)
    assert held(tmp_path) == NEW | {"notes.txt": "mine"}


@pytest.mark.parametrize(
    ("trouble", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space"), OutputError)],
)
def test_trouble_while_writing_leaves_the_last_result(tmp_path, trouble, raised):
    save(tmp_path, OLD)
    with pytest.raises(raised):
        save(tmp_path, NEW, then=trouble)
    assert held(tmp_path) == OLD


def test_a_file_held_open_elsewhere_leaves_the_last_result(tmp_path, monkeypatch):
    save(tmp_path, OLD)
    rename = Path.rename

    def locked(path, target):
        if path == tmp_path / "b.txt":
            raise PermissionError(errno.EACCES, "in use by another process")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", locked)
    with pytest.raises(OutputError, match="in use"):
        save(tmp_path, NEW)
    assert held(tmp_path) == OLD


@pytest.mark.filterwarnings("ignore:set aside")
@pytest.mark.parametrize("moves_before_kill", range(11))
def test_a_kill_at_any_moment_leaves_one_whole_result(tmp_path, moves_before_kill):
    save(tmp_path, OLD)
    (tmp_path / "b.txt").write_text("edited", encoding="utf-8")
    script = f"""
import os, sys
from pathlib import Path
from detailnet.core.folders import writing
left = [{moves_before_kill}]
def count(event, arguments):
    if event == "os.rename":
        left[0] -= 1
        if left[0] < 0:
            os._exit(9)
sys.addaudithook(count)
with writing(Path(sys.argv[1]), "plan") as folder:
    for name, text in {NEW}.items():
        (folder / name).write_text(text)
"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path], check=False).returncode == 9
    left = sorted(tmp_path.rglob("*"))
    assert seen(tmp_path) == (NEW if moves_before_kill else OLD | {"b.txt": "edited"})
    assert sorted(tmp_path.rglob("*")) == left
    save(tmp_path, NEW)
    assert held(tmp_path) == NEW
    assert set_aside(tmp_path) == {"b.txt": b"edited"}


def test_a_strangers_file_or_an_input_is_never_replaced(tmp_path):
    (tmp_path / "a.txt").write_text("mine", encoding="utf-8")
    with pytest.raises(InputError, match=r"a\.txt is not from an earlier plan"):
        save(tmp_path, NEW)
    assert held(tmp_path) == {"a.txt": "mine"}

    out = tmp_path / "out"
    save(out, OLD)
    with pytest.raises(InputError, match="is an input"):
        save(out, NEW, inputs=[out / "a.txt"])
    save(out, NEW, inputs=[out / "stale.txt"])
    assert held(out) == NEW | {"stale.txt": "old"}


def test_one_kind_of_result_does_not_replace_another(tmp_path):
    save(tmp_path, OLD)
    with pytest.raises(InputError, match="holds a plan"):
        save(tmp_path, NEW, kind="comparison")


def test_a_manifest_cannot_reach_outside_its_folder(tmp_path):
    (tmp_path / "mine.txt").write_text("mine", encoding="utf-8")
    out = tmp_path / "out"
    out.mkdir()
    manifest = {"kind": "plan", "files": ["../mine.txt"]}
    (out / MANIFEST).write_text(json.dumps(manifest), encoding="utf-8")
    save(out, NEW)
    assert (tmp_path / "mine.txt").exists()


def test_changed_files_are_set_aside_each_time(tmp_path):
    save(tmp_path, OLD)
    for name, text in (("stale.txt", "first"), ("a.txt", "second")):
        (tmp_path / name).write_text(text, encoding="utf-8")
        with pytest.warns(DataWarning, match=f"set aside in .*{SET_ASIDE}.*: {name}$"):
            save(tmp_path, NEW)
    assert held(tmp_path) == NEW
    assert set_aside(tmp_path) == {"stale.txt": b"first", "a.txt": b"second"}


def test_an_edited_file_that_served_as_input_is_set_aside_later(tmp_path):
    save(tmp_path, OLD)
    (tmp_path / "stale.txt").write_text("survey", encoding="utf-8")
    save(tmp_path, NEW, inputs=[tmp_path / "stale.txt"])
    with pytest.warns(DataWarning):
        save(tmp_path, OLD)
    assert set_aside(tmp_path) == {"stale.txt": b"survey"}


def test_all_files_of_a_result_without_hashes_are_set_aside(tmp_path):
    save(tmp_path, OLD)
    manifest = {"kind": "plan", "files": list(OLD), "replaces": []}
    (tmp_path / MANIFEST).write_text(json.dumps(manifest), encoding="utf-8")
    with pytest.warns(DataWarning, match="earlier release"):
        save(tmp_path, NEW)
    assert set_aside(tmp_path) == dict.fromkeys(OLD, b"old")


def test_one_writer_at_a_time_until_it_is_killed(tmp_path):
    save(tmp_path, OLD)
    script = """
from pathlib import Path
from detailnet.core.folders import writing
half_done = writing(Path(sys.argv[1]), "plan")
(half_done.__enter__() / "a.txt").write_text("half")
"""
    with other_program(script, tmp_path):
        with pytest.raises(OutputError, match="another run is writing here"):
            save(tmp_path, NEW)
        assert seen(tmp_path) == OLD
    save(tmp_path, NEW)
    assert held(tmp_path) == NEW


def test_a_failed_run_leaves_no_new_folder(tmp_path):
    with pytest.raises(InputError), reserving(tmp_path / "plans" / "first", "plan"):
        raise InputError("a fault in the scenario")
    assert list(tmp_path.iterdir()) == []


def test_a_reader_that_a_writer_overtakes_reads_again(tmp_path):
    save(tmp_path, OLD)

    def read(path_of):
        first = path_of("a.txt").read_text(encoding="utf-8")
        if first == "old":
            save(tmp_path, NEW)
        return first, path_of("b.txt").read_text(encoding="utf-8")

    assert read_whole(tmp_path, read) == ("new", "new")


def save_database(out):
    with writing(out, "plan") as folder, closing(sqlite3.connect(folder / "plan.gpkg")) as file:
        file.execute("CREATE TABLE poles (note)")


@pytest.mark.parametrize(
    ("journal", "lists_open_files"), [("WAL", True), ("WAL", False), ("DELETE", True)]
)
def test_a_geopackage_is_not_replaced_under_a_gis(tmp_path, monkeypatch, journal, lists_open_files):
    if not lists_open_files:
        monkeypatch.setattr("detailnet.core.locks._has_writer", lambda path: False)
    elif sys.platform != "linux":
        pytest.skip("only Linux lists open files")
    save_database(tmp_path)
    script = f"""
import sqlite3
file = sqlite3.connect(sys.argv[1])
file.executescript("PRAGMA journal_mode = {journal}; INSERT INTO poles VALUES ('moved')")
"""
    with other_program(script, tmp_path / "plan.gpkg"), pytest.raises(OutputError, match="is open"):
        save_database(tmp_path)

    with pytest.warns(DataWarning, match="set aside"):  # the GIS has crashed, and left its log
        save_database(tmp_path)
    assert [file.name for file in tmp_path.glob("plan*")] == ["plan.gpkg"]
    with closing(sqlite3.connect(*tmp_path.glob(f"{SET_ASIDE}/*/plan.gpkg"))) as file:
        assert file.execute("SELECT note FROM poles").fetchall() == [("moved",)]


@pytest.mark.parametrize(
    "trouble",
    [OSError(errno.ENOSPC, "?"), RuntimeError("COMMIT failed:\ndatabase or disk is full")],
)
def test_a_full_disk_is_one_plain_line(tmp_path, trouble):
    with pytest.raises(OutputError, match=r"\A.*: the disk is full; free some space.*\Z"):
        save(tmp_path, NEW, then=trouble)
