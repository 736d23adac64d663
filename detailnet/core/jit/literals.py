"""Keeping constants from compiling a routine twice."""

from collections.abc import Callable
from typing import cast

import numpy as np

# numba compiles a routine anew for each literal that it is passed, even as a counter's first value.
plain_int = cast(Callable[[int], int], np.int64)
