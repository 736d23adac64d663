"""A user's table of what land-cover codes mean."""

from pathlib import Path

import numpy as np
import pandas as pd

from detailnet.cost_rasters.legends import LEGENDS, NO_DATA, Legend
from detailnet.errors import InputError
from detailnet.readers.column_use import note_use, offered
from detailnet.readers.tables import find_column, numbers, read_table
from detailnet.readers.tabular.columns import cell_fault, labels, missing_fault, name_key

CODE_COLUMNS = ("code", "value")
CLASS_COLUMNS = ("class", "land_cover", "name", "label")
_SYNONYMS = {
    "trees": ("tree cover", "forest", "woodland"),
    "shrubs": ("shrubland", "scrub"),
    "grass": ("grassland", "rangeland", "savanna"),
    "crops": ("cropland", "farmland"),
    "bare": ("bare ground", "barren", "sparse"),
    "built": ("built area", "built-up", "urban"),
    "wetland": ("flooded vegetation", "swamp", "mangroves"),
    "snow": ("snow/ice", "snow and ice", "ice"),
    "water": ("open water", "permanent water bodies"),
    NO_DATA: ("clouds",),
}
_CLASS_BY_KEY = {name_key(word): of for of, words in _SYNONYMS.items() for word in (of, *words)}


def read_legend(path: Path | str) -> Legend:
    """Read a table of `code` with `class`, `weight` or both. A known legend's name gives that.

    A row's weight wins over that of its class. Beside a weight, the class may be any label.

    Parameters
    ----------
    path
        The table, or the name of a known legend.

    Returns
    -------
    Legend
        The class of each code, and the weights that the table gives. [times a major road's cost]

    Examples
    --------
    >>> read_legend("esa-worldcover").classes[80]
    'water'
    """
    if isinstance(path, str) and path in LEGENDS:
        return LEGENDS[path]
    if not Path(path).exists():
        raise InputError(f"the legend {path} is neither a file nor one of {', '.join(LEGENDS)}")
    table = offered(read_table(path, expect=(*CODE_COLUMNS, *CLASS_COLUMNS, "weight")))
    code, named = find_column(table, *CODE_COLUMNS), find_column(table, *CLASS_COLUMNS)
    weighted = find_column(table, "weight")
    for column, ours in ((code, "code"), (named, "class"), (weighted, "weight")):
        note_use(column, ours)
    faults = [] if code else [missing_fault(table, path, "the raster's codes", "code")]
    if not (meaning := named or weighted):
        faults.append(missing_fault(table, path, "what the codes mean", "class or weight"))
    if not (code and meaning):
        raise InputError(*faults)

    codes = numbers(table, code, path)
    weights = numbers(table, weighted, path) if weighted else np.full(len(table), np.nan)
    words = labels(table[named]) if named else [None] * len(table)
    classes = np.array([_CLASS_BY_KEY.get(name_key(word or ""), "") for word in words], dtype=str)
    has_class, has_weight = classes != "", ~np.isnan(weights)
    choices = f"give a weight, or one of the classes {', '.join(_SYNONYMS)}"
    checks = (
        (code, codes != np.round(codes), "is no whole number", "give each row a code"),
        (code, pd.Index(codes).duplicated(), "is repeated", "give each code one row"),
        (weighted, weights < 1, "is below 1", "weigh ground against a major road, which is 1"),
        (meaning, ~has_class & ~has_weight, "says nothing known", choices),
    )
    if faults := [
        cell_fault(table, str(column), path, bad, cause, remedy)
        for column, bad, cause, remedy in checks
        if bad.any()
    ]:
        raise InputError(*faults)
    return Legend(
        str(path),
        {int(codes[row]): str(classes[row]) for row in np.flatnonzero(has_class)},
        {int(codes[row]): float(weights[row]) for row in np.flatnonzero(has_weight)},
    )
