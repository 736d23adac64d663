"""What was released keeps working. The stored lists are never made again from later code."""

import json
from pathlib import Path

import pytest

from tests.released.surface import surface

HERE = Path(__file__).parent
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
# The first release's manual listed these columns as one pattern.
TRIMMED = ("buildings", "population", "connections", "demand_kwh", "investment", "kw")
PATTERNS = {"trimmed_<figure>": [f"trimmed_{figure}" for figure in TRIMMED]}


@pytest.fixture(scope="module")
def today():
    return surface(HERE.parents[1])


@pytest.fixture(params=sorted(HERE.glob("*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def takes_the_same_calls(old, new):
    old_order, new_order = ([p[0] for p in each if p[1] in BY_POSITION] for each in (old, new))
    old_names, now = {p[0] for p in old}, {name: default for name, _, default in new}
    return (
        new_order[: len(old_order)] == old_order
        and all(name in now and default in (None, now[name]) for name, _, default in old)
        and all(p[2] is not None or "VAR" in p[1] for p in new if p[0] not in old_names)
    )


def test_a_changed_signature_is_noticed():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert takes_the_same_calls([a], [a, b])
    assert not takes_the_same_calls([a, b], [a])
    assert not takes_the_same_calls([b], [b, a])
    assert not takes_the_same_calls([a, b], [a, ["b", "KEYWORD_ONLY", "1"]])
    assert not takes_the_same_calls([b], [["b", "POSITIONAL_OR_KEYWORD", "2"]])


def test_names_and_signatures(released, today):
    assert released["names"].keys() - today["names"].keys() == set()
    changed = [
        name
        for name, old in released["names"].items()
        if old is not None and not takes_the_same_calls(old, today["names"][name])
    ]
    assert changed == []


def test_commands_and_flags(released, today):
    for name, old in released["commands"].items():
        new = today["commands"][name]
        assert new["arguments"][: len(old["arguments"])] == old["arguments"], name
        assert set(new["flags"]) >= set(old["flags"]), name
        assert set(new["required"]) <= set(old["required"]), name


def holds(new, old):
    """Rows of a catalogue may gain columns."""
    if isinstance(old, dict):
        return all(holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def test_settings_and_their_defaults(released, today):
    assert set(released["settings"]) - set(today["settings"]) == set()
    now = today["defaults"]
    assert [name for name, old in released["defaults"].items() if not holds(now[name], old)] == []


def test_output_columns(released, today):
    for table, old in released["columns"].items():
        written = {name for listed in old for name in PATTERNS.get(listed, [listed])}
        assert written - set(today["columns"][table]) == set(), table
