"""When a project buys its equipment again. Year 0 builds, and money moves at each year's end."""

import numpy as np
from numpy.typing import ArrayLike

from detailnet.core.arrays import Floats

# A life that ends this close to a year's end, in years, ends with that year.
YEAR_END = 1e-9


def repurchases(bought_in: ArrayLike, life_years: ArrayLike, last_year: int) -> Floats:
    """How often a thing is bought again in each year from 0, along a last axis.

    That is in the year in which its life ends, unless it ends with the project.
    """
    bought_in, life = (np.asarray(each, dtype=float)[..., None] for each in (bought_in, life_years))
    age = np.maximum(np.arange(last_year + 1) - bought_in, 0)
    so_far = np.minimum(np.floor((age + YEAR_END) / life), _in_all(bought_in, life, last_year))
    return np.diff(so_far, prepend=0)


def share_left(bought_in: ArrayLike, life_years: ArrayLike, last_year: int) -> Floats:
    """The share of the last purchase's life that is left when the project ends."""
    bought_in, life = np.asarray(bought_in, dtype=float), np.asarray(life_years, dtype=float)
    lives_used = (last_year - bought_in) / life
    return np.maximum(_in_all(bought_in, life, last_year) + 1 - lives_used, 0)


def _in_all(bought_in: Floats, life_years: Floats, last_year: int) -> Floats:
    return np.maximum(np.ceil((last_year - bought_in - YEAR_END) / life_years) - 1, 0)
