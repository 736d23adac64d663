import errno
import json
import subprocess
import sys
from pathlib import Path

import pytest

from detailnet.core.folders import MANIFEST, finish_interrupted, writing
from detailnet.errors import InputError, OutputError

OLD = {"a.txt": "old", "b.txt": "old", "stale.txt": "old"}
NEW = {"a.txt": "new", "b.txt": "new"}


def save(out, files, kind="plan", inputs=(), then=None):
    with writing(out, kind, inputs) as folder:
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        if then:
            raise then


def held(out):
    return {f.name: f.read_text(encoding="utf-8") for f in out.iterdir() if f.name != MANIFEST}


def test_a_result_replaces_the_last_and_leaves_other_files(tmp_path):
    (tmp_path / "notes.txt").write_text("mine", encoding="utf-8")
    save(tmp_path, OLD)
    save(tmp_path, NEW)
    assert held(tmp_path) == NEW | {"notes.txt": "mine"}


@pytest.mark.parametrize(
    ("trouble", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space"), OutputError)],
)
def test_trouble_while_writing_leaves_the_last_result(tmp_path, trouble, seen):
    save(tmp_path, OLD)
    with pytest.raises(seen):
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


@pytest.mark.parametrize("moves_before_kill", range(7))
def test_a_kill_at_any_moment_leaves_one_whole_result(tmp_path, moves_before_kill):
    save(tmp_path, OLD)
    script = f"""
import os, sys
from pathlib import Path
from detailnet.folders import writing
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
    finish_interrupted(tmp_path)
    visible = {f.name: f.read_text(encoding="utf-8") for f in tmp_path.glob("*.txt")}
    assert visible == (NEW if moves_before_kill else OLD)
    save(tmp_path, NEW)
    assert held(tmp_path) == NEW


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
