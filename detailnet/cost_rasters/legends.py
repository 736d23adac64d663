"""What the codes of a land-cover raster mean."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from detailnet.core.arrays import Floats
from detailnet.errors import InputError, first_few, warn_data
from detailnet.scenario.cost_raster import CostRasterSettings

NO_DATA = "no_data"
WATER = "water"
# Each class's weight setting, and the nearest class of MODIS's IGBP legend.
CLASSES = {
    "trees": ("trees_weight", 2),
    "shrubs": ("open_weight", 7),
    "grass": ("open_weight", 10),
    "crops": ("open_weight", 12),
    "bare": ("open_weight", 16),
    "built": ("built_weight", 13),
    "wetland": ("wet_weight", 11),
    "snow": ("wet_weight", 15),
    WATER: ("water_weight", 0),
}
MODIS_SECOND_WATER_CODE = 17
_FIRST_EDITION_ONLY, _RANGELAND = {3, 6}, 11


@dataclass(frozen=True)
class Legend:
    """Say what the codes of a land-cover raster mean. A code needs a class or a weight.

    Parameters
    ----------
    name
        Used in messages.
    classes
        By code: trees, shrubs, grass, crops, bare, built, wetland, snow, water or no_data.
    weights
        By code, a weight of its own, which wins over its class's. [-]

    Examples
    --------
    >>> Legend("mine", {1: "trees", 2: "crops"}, {2: 6}).weight_by_code(CostRasterSettings())
    {1: 4.0, 2: 6}
    """

    name: str
    classes: Mapping[int, str]
    weights: Mapping[int, float] = field(default_factory=dict)

    @property
    def codes(self) -> set[int]:
        return {*self.classes, *self.weights}

    def codes_of(self, land_class: str) -> list[int]:
        return [code for code, name in self.classes.items() if name == land_class]

    def weight_by_code(self, settings: CostRasterSettings) -> dict[int, float]:
        """Codes that stand for no data have no weight, unless the legend gives them one."""
        known = {code: of for code, of in self.classes.items() if of in CLASSES}
        by_class = {code: getattr(settings, CLASSES[of][0]) for code, of in known.items()}
        return by_class | dict(self.weights)

    def check(self, found: Iterable[float], source: str = "the land cover") -> None:
        """Raise `InputError` if any of the codes `found` in `source` is not in the legend."""
        found = {code for code in found if not np.isnan(code)}
        if not (unknown := sorted(found - self.codes)):
            return
        if any(code != round(code) for code in unknown):
            remedy = "codes are whole numbers, so resample land cover by nearest neighbour only"
        elif fitting := [name for name, legend in LEGENDS.items() if found <= legend.codes]:
            remedy = (
                "set inputs.land_cover_legend to the product that the raster comes from, or to a "
                f"table of its codes. They fit {' and '.join(fitting)}, but codes that fit do not "
                "identify a product: a wrong legend may read water as trees"
            )
        else:
            remedy = "set inputs.land_cover_legend to a table of every code and its class or weight"
        listed = first_few((f"{code:g}" for code in unknown), 12)
        raise InputError(
            f"{source} has codes that the legend {self.name} lacks: {listed}; {remedy}"
        )


def _known_legend(name: str, **codes_by_class: tuple[int, ...]) -> Legend:
    classes = {code: of for of, codes in codes_by_class.items() for code in codes}
    return Legend(name, {0: NO_DATA, 255: NO_DATA} | classes)


LEGENDS = {
    legend.name: legend
    for legend in (
        _known_legend(
            "impact-observatory",
            water=(1,),
            trees=(2,),
            wetland=(4,),
            crops=(5,),
            built=(7,),
            bare=(8,),
            snow=(9,),
            no_data=(10,),  # clouds
            grass=(3, 11),  # the first edition's grass and scrub, 3 and 6, became rangeland, 11
            shrubs=(6,),
        ),
        _known_legend(
            "esa-worldcover",
            trees=(10,),
            shrubs=(20,),
            grass=(30,),
            crops=(40,),
            built=(50,),
            bare=(60, 100),
            snow=(70,),
            water=(80,),
            wetland=(90, 95),
        ),
        _known_legend(
            "esa-cci-africa",
            trees=(1,),
            shrubs=(2,),
            grass=(3,),
            crops=(4,),
            wetland=(5,),
            bare=(6, 7),
            built=(8,),
            snow=(9,),
            water=(10,),
            no_data=(200,),
        ),
        _known_legend(
            "dynamic-world",
            water=(0,),
            trees=(1,),
            grass=(2,),
            wetland=(3,),
            crops=(4,),
            shrubs=(5,),
            built=(6,),
            bare=(7,),
            snow=(8,),
        ),
        _known_legend(
            "modis",
            water=(0, MODIS_SECOND_WATER_CODE),
            trees=(1, 2, 3, 4, 5, 8),
            shrubs=(6, 7),
            grass=(9, 10),
            wetland=(11,),
            crops=(12, 14),
            built=(13,),
            snow=(15,),
            bare=(16,),
            no_data=(254,),
        ),
    )
}


def doubt_default_legend(found: Iterable[float], source: str) -> None:
    """Doubt that a raster is Impact Observatory's if it has codes that today's edition lacks."""
    codes = set(found)
    if not codes & _FIRST_EDITION_ONLY:
        return
    others = "esa-cci-africa, dynamic-world and modis give the same codes other meanings"
    if _RANGELAND in codes:
        raise InputError(
            f"{source} has the code {_RANGELAND} beside 3 or 6, as no edition of the default "
            f"legend impact-observatory has; set inputs.land_cover_legend to its product ({others})"
        )
    warn_data(
        f"{source} was read as Impact Observatory's ten classes (1 water, 2 trees, 3 grass, "
        f"6 scrub); {others}, so state the product in inputs.land_cover_legend"
    )


def as_legend(legend: Legend | str) -> Legend:
    """The legend itself, or the known one of that name."""
    if isinstance(legend, Legend):
        return legend
    if legend not in LEGENDS:
        raise InputError(f"there is no legend {legend}; use one of {', '.join(LEGENDS)}")
    return LEGENDS[legend]


def look_up(codes: Floats, table: Mapping[int, float]) -> tuple[Floats, set[float]]:
    """Each code's value in the table as float32, NaN where it has none, and the codes met."""
    # Land cover comes in patches, so only the first cell of each run is looked up.
    flat = codes.ravel()
    bits = flat.view(f"i{flat.itemsize}")  # NaN equals itself as bits
    starts = np.flatnonzero(np.r_[len(flat) > 0, bits[1:] != bits[:-1]])
    place, met = pd.factorize(flat[starts])
    values = np.array([*(table.get(code, np.nan) for code in met.tolist()), np.nan], np.float32)
    runs = np.repeat(values[place], np.diff(starts, append=len(flat)))
    return runs.reshape(codes.shape), set(met.tolist())


def modis_classes(codes: ArrayLike, legend: Legend | str) -> Floats:
    """The nearest MODIS class, 0 (water) to 16 (barren), as OnSSET's terrain penalty wants it.

    The result is NaN where there are no data, or where the legend gives a weight but no class.
    """
    codes, legend = np.asarray(codes, dtype=float), as_legend(legend)
    table = {code: CLASSES[of][1] for code, of in legend.classes.items() if of in CLASSES}
    if legend == LEGENDS["modis"]:
        table |= {code: code for code in range(MODIS_SECOND_WATER_CODE)}
    classes, met = look_up(codes, table)
    legend.check(met)
    return classes.astype(float)
