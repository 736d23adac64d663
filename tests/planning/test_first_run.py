import json
import os
import subprocess
import sys

import numpy as np
import pytest
from numba import typeof

from benchmarks.kernels import LEVELS, called_kernels
from detailnet.cli.console import COMPILING, showing_progress
from detailnet.core.heap import Entry
from detailnet.core.jit.signatures import describe, type_of
from detailnet.core.kdtree import point_tree
from detailnet.example import write_example
from detailnet.planning.runtime.first_run import listed_kernels
from detailnet.routing.tree.forest import VERTEX

KERNELS = """
from detailnet.core.jit.decorators import kernel
@kernel
def spans(length_m):
    return length_m // 50
@kernel
def poles(length_m):
    return spans(length_m) + 1
"""
# The second process reads the package's own list, so this one's is put in its place for both.
LIST_OURS = """
import pathlib
read_text = pathlib.Path.read_text
ours = '{"engineered": {"line.spans": ["int64"], "line.poles": ["int64"]}}'
pathlib.Path.read_text = lambda p, **k: ours if p.name == "kernels.json" else read_text(p, **k)
"""
RUN = """
import sys, threading
from detailnet.planning.runtime.first_run import compiling_ahead
from line import poles, spans
told, done = [], threading.Event()
def progress(ready, total):
    told.append([ready, total])
    if ready == total:
        done.set()
with compiling_ahead([None], int(sys.argv[1]), progress):
    spans(200)
    if sys.argv[1] != "1":
        done.wait(120)
    print([poles(200), len(poles.stats.cache_hits), told])
"""


@pytest.mark.parametrize(("workers", "read_from_cache"), [(2, 1), (1, 0)])
def test_with_two_workers_another_process_compiles_what_comes_later(
    tmp_path, workers, read_from_cache
):
    (tmp_path / "line.py").write_text(KERNELS, encoding="utf-8")
    (tmp_path / "sitecustomize.py").write_text(LIST_OURS, encoding="utf-8")
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    environment["PYTHONPATH"] = os.pathsep.join([str(tmp_path), *filter(None, sys.path)])
    said = subprocess.check_output([sys.executable, "-c", RUN, str(workers)], env=environment)
    assert json.loads(said) == [5, read_from_cache, [[1, 2], [2, 2]]]


def test_types_are_read_as_they_were_written():
    fixed = np.zeros((2, 2), np.float32)
    fixed.flags.writeable = False
    values = [1, 0.5, True, fixed, np.zeros(4, bool)[::2], np.zeros((2, 2), order="F"), (1, 2)]
    values += [point_tree(np.zeros((1, 2))), np.zeros(1, VERTEX), Entry.table(1)]
    values += [np.random.default_rng(0)]
    for kind in map(typeof, values):
        assert type_of(json.loads(json.dumps(describe(kind)))) == kind


def test_a_log_shows_how_far_the_compiling_is(capsys):
    with showing_progress() as progress:
        for ready in range(1, 11):
            progress(COMPILING, ready, 10)
    counts = [line.partition(": ")[2] for line in capsys.readouterr().err.splitlines()]
    assert counts == [f"{ready} of 10" for ready in (1, 2, 4, 6, 8, 10)]


@pytest.mark.slow
@pytest.mark.parametrize("level", LEVELS)
def test_the_demo_calls_each_listed_kernel_with_one_signature(tmp_path, level):
    called = called_kernels(write_example(tmp_path), level)
    assert called == list(listed_kernels([level]).items()), "run `make kernels`"
