"""The manual's examples run, its links lead somewhere, and its reference is up to date."""

import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

from detailnet import Scenario, __version__
from detailnet.cli import app

ROOT = Path(__file__).resolve().parents[1]
DOCS = sorted((ROOT / "docs").glob("*.md"))


def blocks(page):
    text = page.read_text(encoding="utf-8")
    return re.findall(r"^```(sh|python|toml)\n(.*?)^```", text, flags=re.MULTILINE | re.DOTALL)


def run_commands(code):
    """A block of our commands alone runs in this process, which has the kernels loaded."""
    commands = code.replace("\\\n", " ").splitlines()
    if all(command.startswith("detailnet ") for command in commands):
        for command in commands:
            done = CliRunner().invoke(app, shlex.split(command)[1:], catch_exceptions=False)
            assert done.exit_code == 0, done.output
    elif bash := shutil.which("bash"):
        done = subprocess.run([bash, "-ec", code], capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
    else:
        pytest.skip("the page's commands need bash")


@pytest.mark.parametrize("page", list(filter(blocks, DOCS)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    names = {}
    for language, code in blocks(page):
        if language == "toml":
            assert Scenario.model_validate(tomllib.loads(code)).model_fields_set
        elif language == "python":
            exec(code, names)
        else:
            run_commands(code)


@pytest.mark.parametrize("page", [ROOT / "README.md", *DOCS], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^):#]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_is_up_to_date():
    for name, text in runpy.run_path(ROOT / "docs" / "generate.py")["PAGES"].items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text(), "run make docs"


def test_every_public_module_is_in_the_reference():
    public = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        for path in (ROOT / "detailnet").rglob("*.py")
        if re.search(r"^__all__", path.read_text(encoding="utf-8"), flags=re.MULTILINE)
    }
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^::: (\S+)", page, flags=re.MULTILINE)) == public


def test_the_notebook_stores_no_output():
    cells = json.loads((ROOT / "docs" / "notebook.ipynb").read_text(encoding="utf-8"))["cells"]
    assert [cell["id"] for cell in cells if cell.get("outputs")] == []


def test_the_citation_has_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
