"""A load's readings: the meters that they come from, and those that cannot be believed."""

import re

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.errors import InputError, first_few
from detailnet.readers.ranges import PEAK_OVER_USUAL
from detailnet.readers.tabular.columns import labels, name_key, name_rows
from detailnet.readers.timeseries.dates import DAY_S

_METER_HEADING = re.compile(
    r"(meter|customer|consumer|account|connection|household|user|device|circuit|feeder|phase|"
    r"compteur|client)(id|no|number|serial|serialnumber|name|code)?|serial(no|number)?"
)
_LEAST_READINGS = 4
_SUM_OF_METERS = r"(?i)\b(?:total|totali[sz]er|main|master|all)\b"
# With fewer days, one day's peak cannot be told from another's, so the highest readings are
# held against the next highest, or twice the median.
_DAYS_FOR_USUAL_PEAK = 3
# Faulty readings are no more than this many, or this share of all.
_FEW_READINGS, _FEW_SHARE = 3, 0.005
# A load so many times another is in another unit.
_OTHER_UNIT = 200


def meters_of(table: pd.DataFrame, assigned: str | None, name: str) -> tuple[str | None, Ints]:
    """The column that names each row's meter, if there are several, and each row's from 0."""
    named = [column for column in table.columns if _METER_HEADING.fullmatch(name_key(column))]
    for column in [assigned] if assigned else named:
        meter, names = pd.factorize(labels(table[column]).fillna(""))
        is_measure = table[column].dtype.kind == "f" and (table[column] % 1 > 0).any()
        if not assigned and (is_measure or not 1 < len(names) <= len(table) / _LEAST_READINGS):
            continue
        if sums := [each for each in names if re.search(_SUM_OF_METERS, each.replace("_", " "))]:
            raise InputError(
                f"{name}: {first_few(map(repr, sums))} in column {column!r} may be the sum of the "
                "other meters; keep only its rows, or only theirs"
            )
        return column, meter
    return None, np.zeros(len(table), dtype=int)


def spikes(seconds: Floats, load: Floats, rows: pd.DataFrame, name: str, notes: list[str]) -> Bools:
    """The few readings so far above an ordinary day's peak that they are a meter's faults.

    `rows` has the file's row for each reading. Less outlandish ones are kept, and told.
    """
    daily = pd.Series(load).groupby(seconds // DAY_S).max().to_numpy()
    daily = daily[daily > 0]
    if not len(daily):
        return np.zeros(len(load), dtype=bool)
    usual = np.quantile(daily, 0.5, method="lower")
    if len(daily) < _DAYS_FOR_USUAL_PEAK:
        usual = min(usual, max(np.sort(load)[-_FEW_READINGS:][0], 2 * np.median(load[load > 0])))

    def found(chosen: Bools) -> str:
        return (
            f"the load in {name_rows(rows, chosen)} is up to {load[chosen].max() / usual:,.0f} "
            "times the peak of an ordinary day"
        )

    faulty = load > PEAK_OVER_USUAL.most * usual
    if faulty.sum() > max(_FEW_READINGS, _FEW_SHARE * len(load)):
        if load.max() > _OTHER_UNIT * usual:
            raise InputError(
                f"{name}: {found(faulty)}; give all rows in one unit, or empty the faulty cells"
            )
        faulty[:] = False
    if faulty.any():
        notes.append(f"{found(faulty)}, which was taken as a meter's fault and left out")
    if (high := (load > PEAK_OVER_USUAL.usual.high * usual) & ~faulty).any():
        notes.append(f"{found(high)} and was kept; empty those cells if they are faults")
    if low_days := int((daily * _OTHER_UNIT < usual).sum()):
        notes.append(
            f"{low_days:,} days peak at under 1/{_OTHER_UNIT} of the others; check their unit"
        )
    return faulty
