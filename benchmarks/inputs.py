"""Generated inputs, kept between runs until the code that makes the example changes."""

import hashlib
import shutil
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.workload import ROOT, WORK
from detailnet.core.arrays import Floats
from detailnet.example import example_buildings, write_example

REGION_BUILDINGS = 1_050_000
BLOBS, BLOB_SIGMA_M, BLOB_SPACING_M = 3, 500, 20_000


def region(scale: float) -> Path:
    """The scenario of the paper-sized example, with its area and counts times `scale`."""
    return _example("region", "paper", scale)


def country(scale: float) -> Path:
    """The scenario of ten million buildings, with its area and counts times `scale`."""
    return _example("country", "country", scale)


def region_buildings(scale: float) -> Path:
    """A file of that region's x and y, as two rows. [m]"""
    return _kept(f"buildings-{scale:g}", lambda: np.array(example_buildings("paper", scale=scale)))


def blob_buildings(count: int) -> Path:
    """A file of x and y in a few normal blobs. Of 180,000, each middle has 38,000 a km2. [m]"""
    xy = np.random.default_rng(0).normal(0, BLOB_SIGMA_M, (2, count))
    xy[0] += np.arange(count) % BLOBS * BLOB_SPACING_M
    return _kept(f"blobs-{count}", lambda: xy)


def _example(name: str, size: str, scale: float) -> Path:
    folder = _folder() / f"{name}-{scale:g}"
    if not (scenario := folder / "scenario.toml").exists():
        write_example(folder, size, scale=scale)
    return scenario


def _kept(name: str, make: Callable[[], Floats]) -> Path:
    if not (path := _folder() / f"{name}.npy").exists():
        np.save(unfinished := path.with_name("unfinished.npy"), make())
        unfinished.replace(path)
    return path


@cache
def _folder() -> Path:
    sources = sorted((ROOT / "detailnet" / "example").glob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    folder = WORK / "inputs" / digest[:12]
    if not folder.exists():
        shutil.rmtree(folder.parent, ignore_errors=True)
        folder.mkdir(parents=True)
    return folder
