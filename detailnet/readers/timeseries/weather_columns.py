"""Which columns of a weather table hold what, and in which unit."""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.errors import InputError, first_few
from detailnet.readers.ranges import PEAK_KW_PER_KWP, PEAK_W_M2
from detailnet.readers.timeseries.series import stated_unit

# Patterns for headings in lower case without punctuation, the surest first.
_HEADINGS = {
    "pv": (
        r"p|acsystemoutput.*|electricity",
        r"(pv|solar|ac)(ac)?(power|output|gen|generation|production|yield|energy)*(k?wh?.*)?",
        r"(power|output|generation|production|yield|energy|pac|pdc|cf|capacityfactor)(k?wh?.*)?",
        r"k?wh?(per)?kwp?|dcarrayoutput.*",
    ),
    "ghi": (
        r"ghi.*|gh|allskysfcswdwn|swgdn|ssrd|irradiancesurface|radiationsurface|globhor.*",
        r"global(horiz.*|(ir)?radia.*)|shortwaveradiation.*|(solar)?(ir)?radia(nce|tion)(k?w.*)?",
    ),
    "poa": (r"gi|poa(global|irradiance)?(k?w.*)?|gti.*|planeofarray.*|globaltilted.*|globinc",),
    "poa_beam": ("gbi",),
    "poa_sky": ("gdi",),
    "poa_ground": ("gri",),
    "dni": (r"dni.*|gbn|allskysfcswdni|directnormal(ir)?radia.*",),
    "dhi": (r"dhi.*|gdh|allskysfcswdiff|diffusehorizontal(ir)?radia.*|diffuseradiation.*",),
    "air": (r"t2m|ta|tamb|tair|drybulb|(air|ambient|drybulb)?temp(erature)?(air|2m)?(deg)?[cfk]?",),
    "wind": (r"ws10m|ws2m|ws|wspd|wind(speed)?(10m)?(ms)?",),
}
_GAP_CODES = (9999, 9999.9, 99999, 999999)
_TO_W_M2 = {"W/m2": 1, "kW/m2": 1000, "MJ/m2": 1e6 / 3600, "J/m2": 1 / 3600}
# Sunlight peaks above this many kW/m2, and an array after its losses below as many kW/kWp.
_PEAK_OF_SUNLIGHT = 0.95


def choose_columns(headings: Iterable[str], assigned: Collection[str] = ()) -> dict[str, str]:
    """The heading of each quantity that the table holds and that the PV model needs.

    Sunlight that the user `assigned` sets aside any other column of it.
    """
    own = _chosen(tuple(assigned))
    chosen = _chosen(tuple(headings)) | own
    if "pv" not in own and own.keys() & {"ghi", "poa"}:
        return {
            key: name for key, name in chosen.items() if key in own or key[:2] not in ("pv", "po")
        }
    return chosen


@lru_cache(maxsize=32)
def _chosen(headings: tuple[str, ...]) -> dict[str, str]:
    # PVGIS's brackets, as in G(h), name the plane; other brackets hold a unit.
    plain = {
        heading: re.sub(r"\((?![hin]\)).*?\)|\[.*?\]|[^a-z0-9]", "", heading.lower())
        for heading in headings
    }
    chosen: dict[str, str] = {}
    for quantity, patterns in _HEADINGS.items():
        for pattern in patterns:
            for heading, text in plain.items():
                if re.fullmatch(pattern, text):
                    chosen.setdefault(quantity, heading)
    if "pv" in chosen and re.search(r"m\^?[2²]", chosen["pv"]):  # such as "Solar (W/m2)"
        chosen.setdefault("ghi", chosen.pop("pv"))
    if "ghi" in chosen and plain.get(chosen.get("pv", "")) == "p":  # pressure or precipitation
        del chosen["pv"]
    if "pv" in chosen:
        return {name: chosen[name] for name in ("pv", "ghi", "poa") if name in chosen}
    return chosen


def no_sunlight(name: str, headings: Iterable[str]) -> InputError:
    return InputError(
        f"{name}: has no column of irradiance or PV output ({first_few(headings, 12)}); "
        "head one ghi (W/m2) or pv (kW per kWp), assign it in solar.columns, or from NASA POWER "
        "download ALLSKY_SFC_SW_DWN"
    )


def without_gap_codes(quantity: str, values: Floats) -> Floats:
    """NaN for codes such as -999. A sensor's small negative readings become zero."""
    if quantity == "air":
        return np.where((values < -90) | (values > 340) | (values == 99.9), np.nan, values)
    if quantity != "wind" and len(values) and 0 <= values.min() <= values.max() < _GAP_CODES[0]:
        return values
    gap = (values <= -99) | np.isinf(values)
    if quantity == "wind":
        gap |= values >= 99
    elif np.nanmax(values, initial=0) >= _GAP_CODES[0]:
        gap |= np.isin(values, _GAP_CODES)
    return np.where(gap, np.nan, np.maximum(values, 0))


def unnamed_quantity(values: Floats) -> tuple[str, str]:
    """Whether a lone column of no known heading is irradiance or PV output, and a note of it."""
    peak = np.nanmax(without_gap_codes("ghi", values), initial=0)
    if (peak / 1000 if peak > 100 else peak) >= _PEAK_OF_SUNLIGHT and peak < PEAK_W_M2[1]:
        return "ghi", "its values have no known heading and were read as GHI; head them pv if not"
    return "pv", "its values have no known heading and were read as PV output; head them ghi if not"


def pv_per_kwp(
    values: Floats, heading: str, step_h: float, rated_kwp: float | None, name: str
) -> tuple[Floats, list[str]]:
    """PV output in kW per kWp, in the unit that the heading states or else the peak shows."""
    stated = stated_unit(heading)
    per_kwp = bool(re.search(r"(/|per)[ _]?kw", heading.lower()))
    size_kwp = 1 if per_kwp or rated_kwp is None else rated_kwp
    to_kw = {"W": 1e-3, "kW": 1.0, "MW": 1e3}
    low, high = PEAK_KW_PER_KWP
    for unit in [stated] if stated else ["W", "kW"]:
        scale = to_kw[unit.removesuffix("h")] / size_kwp / (step_h if unit.endswith("h") else 1)
        if low <= values.max() * scale <= high:
            known = per_kwp or rated_kwp is not None
            note = f"states no rated power; {heading} was read as {unit} from 1 kWp"
            return values * scale, [] if known else [f"{note} (see solar.rated_kwp)"]
    raise InputError(
        f"{name}: {heading} peaks at {values.max():,.4g} {stated or 'W or kW'}, which is "
        f"impossible for {size_kwp:g} kWp; check the unit, look for stray values, and give the "
        "size of the array behind the file as solar.rated_kwp"
    )


def irradiance_scale(values: Floats, heading: str, step_h: float, name: str) -> float:
    """What turns a column of global irradiance into W/m2. Its peak leaves no doubt of the unit."""
    summed = (stated_unit(heading) or "").endswith("h") or re.search(r"j ?/ ?m", heading.lower())
    for to_w_m2 in _TO_W_M2.values():
        scale = to_w_m2 / (step_h if summed else 1)
        if PEAK_W_M2[0] <= values.max() * scale <= PEAK_W_M2[1]:
            return scale
    raise InputError(
        f"{name}: {heading} peaks at {values.max():,.4g}, which is impossible for sunlight in "
        f"{', '.join(_TO_W_M2)}; give it in W/m2, and write gaps as empty cells or -999"
    )


def air_celsius(values: Floats, heading: str) -> tuple[Floats, list[str]]:
    """Air temperature from Celsius, kelvin or Fahrenheit."""
    if values.mean() > 200:
        return values - 273.15, []
    if values.mean() > 45 or re.search(r"[(\[°_ ]f\b", heading.lower()):
        return (values - 32) / 1.8, [f"{heading} was read as Fahrenheit"]
    return values, []
