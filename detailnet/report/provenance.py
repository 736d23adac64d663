"""Where a plan came from, told without the author's folders: a report goes by email."""

import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from detailnet.core.folders import EXAMPLE_MANIFEST
from detailnet.scenario.files import paths_in
from detailnet.scenario.model import Scenario

_SEPARATOR = r"[\\/]"  # a plan may be read on another system than made it


def file_name(path: Path | str) -> str:
    """The last part of a path."""
    return re.split(_SEPARATOR, str(path))[-1]


def without_folders(messages: Iterable[str], scenario: Scenario) -> list[str]:
    """The messages, with the folders that lead to the scenario's files taken out."""
    folders = {
        str(path)[: mark.end()]
        for _, path in paths_in(scenario)
        for mark in re.finditer(_SEPARATOR, str(path))
        if mark.start() > 0
    }
    forms = {form for each in folders for form in (each, each.replace("\\", "/"), repr(each)[1:-1])}
    if not forms:
        return list(messages)
    longest_first = "|".join(map(re.escape, sorted(forms, key=len, reverse=True)))
    return [re.sub(rf"(?<![\w.])(?:{longest_first})", "", message) for message in messages]


def is_synthetic(scenario: Scenario, summary: Mapping[str, Any]) -> bool:
    """Whether the buildings are, by their hash, those of the generated example."""
    buildings = scenario.inputs.buildings
    if not isinstance(buildings, Path):
        return False
    try:
        generated = json.loads(buildings.with_name(EXAMPLE_MANIFEST).read_bytes())
        return bool(generated[buildings.name] == summary["inputs"]["buildings"])
    except (OSError, ValueError, KeyError, TypeError):
        return False
