"""The files that a scenario reads, and their hashes."""

import hashlib
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from detailnet.core.batches import Mapper, map_serially
from detailnet.core.folders import file_digest
from detailnet.scenario.files import paths_in
from detailnet.scenario.model import Scenario

FILES_PER_BATCH = 64


def input_paths(scenario: Scenario) -> list[Path]:
    """Every file that the scenario reads."""
    return [path for _, path in _input_files(scenario)]


def _input_files(scenario: Scenario) -> Iterator[tuple[str, Path]]:
    """Each file that the scenario reads, with its setting."""
    for name, path in paths_in(scenario):
        if not name.startswith("inputs."):
            continue
        if path.is_dir():
            files = list(path.rglob("*"))
        elif path.suffix.lower() == ".shp" and path.exists():
            files = [file for file in path.parent.iterdir() if file.stem == path.stem]
        else:
            pattern = str(path.relative_to(path.anchor))
            files = [path] if path.exists() else list(Path(path.anchor).glob(pattern))
        yield from ((name, file) for file in sorted(files) if file.is_file())


def hash_inputs(scenario: Scenario, map_batches: Mapper = map_serially) -> dict[str, str]:
    """The SHA-256 of each input; for one of several files, that of their digests in name order."""
    files = list(_input_files(scenario))
    batches = [files[at : at + FILES_PER_BATCH] for at in range(0, len(files), FILES_PER_BATCH)]
    digests: dict[str, list[str]] = {}
    for name, digest in chain.from_iterable(map_batches(_digests, batches)):
        digests.setdefault(name.removeprefix("inputs."), []).append(digest)
    return {
        name: each[0] if len(each) == 1 else hashlib.sha256("".join(each).encode()).hexdigest()
        for name, each in digests.items()
    }


def _digests(files: list[tuple[str, Path]]) -> list[tuple[str, str]]:
    return [(name, file_digest(path)) for name, path in files]
