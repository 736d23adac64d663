"""Join targets in gridfinder's own environment: run_gridfinder.py GIVEN.npz FOUND.npz"""

import sys
import time

import numpy as np
from gridfinder import optimise

REPEATS = 3

if __name__ == "__main__":
    given = np.load(sys.argv[1])
    weights, cells = given["weights"], given["cells"]
    targets = np.zeros_like(weights)
    targets[cells[:, 0], cells[:, 1]] = 1
    seconds = []
    for _ in range(1 + REPEATS):  # the first call compiles
        arguments = targets.copy(), weights.copy(), tuple(cells[0].tolist())
        started = time.perf_counter()
        distances = optimise(*arguments, silent=True)
        seconds.append(time.perf_counter() - started)
    np.savez(sys.argv[2], on_network=distances == 0, seconds=np.median(seconds[1:]))
