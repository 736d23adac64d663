"""One stage in a process of its own, which prints its seconds: stage STAGE BUILDINGS.npy

Every settlement is outlined or laid out, on all cores, with no roads, obstacles or trimming.
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.timing import time_call
from detailnet.clustering import label_settlements, outline_settlements
from detailnet.core.arrays import Floats
from detailnet.core.batches import Mapper
from detailnet.distribution import lay_out_engineered, lay_out_paper
from detailnet.planning.runtime.stage_runner import StageRunner
from detailnet.planning.runtime.workers import open_workers
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.distribution import DistributionSettings

BUILDINGS_PER_TRANSFORMER = 150
HOUSEHOLD = {"peak_kw": 0.2, "customers": 1.0, "loss_factor": 0.6}
REHEARSAL_BUILDINGS = 3_000
NOISY_S = 5  # anything quicker is repeated


def prepared(stage: str, x: Floats, y: Floats, mapper: Mapper) -> Callable[[], object]:
    """The call to be timed, with the stages before it done."""
    if stage == "clustering":
        return partial(label_settlements, x, y)
    labels, settings = label_settlements(x, y), DistributionSettings()
    if stage == "outlines":
        return partial(outline_settlements, x, y, labels, map_batches=mapper)
    buildings = pd.DataFrame({"x": x, "y": y, "settlement": labels})
    if stage == "paper layout":
        transformers = 1 + np.bincount(labels) // BUILDINGS_PER_TRANSFORMER
        return partial(lay_out_paper, buildings, transformers, settings, map_batches=mapper)
    buildings = buildings.assign(**HOUSEHOLD)
    return partial(lay_out_engineered, buildings, settings, Catalogue(), map_batches=mapper)


def main(stage: str, path: str) -> None:
    x, y = np.load(path)
    labels = label_settlements(x, y)
    town = np.flatnonzero(labels == np.bincount(labels).argmax())[:REHEARSAL_BUILDINGS]
    del labels
    with open_workers() as workers:
        mapper = StageRunner(workers).map_locally
        prepared(stage, x[town], y[town], mapper)()  # compiles or loads the kernels
        call = prepared(stage, x, y, mapper)
        seconds = time_call(call, 1)[0]
        print(seconds if seconds > NOISY_S else time_call(call, 5)[0])


if __name__ == "__main__":
    main(*sys.argv[1:])
