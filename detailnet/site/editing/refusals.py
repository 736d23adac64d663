"""The settlements and sketches that cannot be worked on, each with its cause and remedy."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from detailnet.core.arrays import Bools, Floats
from detailnet.errors import InputError, first_few
from detailnet.site.editing.sketch import Sketch
from detailnet.site.inputs import FURTHEST_SURVEYED_M, Origin
from detailnet.site.settings import check_settings
from detailnet.technologies import STANDALONES


def check_editable(origin: Origin, settings: Mapping[str, Any]) -> None:
    row, own = origin.row, f"settlement {origin.row['settlement_id']}"
    check_settings(row, settings)
    if (method := origin.plan.scenario.plan.method) != "onsset":
        raise InputError(
            f"the {method} method draws no poles; run the plan with plan.method=onsset"
        )
    if origin.buildings.empty:
        raise InputError(f"the plan has no buildings for {own}; run it with inputs.buildings")
    if row["electrified_at_start"]:
        raise InputError(f"{own} has power at the start, so the plan draws no network for it")
    if settings.get("plan.detail", "engineered") != "engineered":
        raise InputError("a layout is checked at plan.detail=engineered; leave that setting out")
    if row["technology"] in STANDALONES and "plan.technologies" not in settings:
        raise InputError(has_no_network(row))


def has_no_network(row: pd.Series) -> str:
    return (
        f"settlement {row['settlement_id']} is served by {row['technology']}, so it has no "
        "network; for a mini-grid there, set plan.technologies=minigrid_hybrid"
    )


def sketch_faults(sketch: Sketch, supply: str, choices: Mapping[str, list[Any]]) -> Iterator[str]:
    """`choices` are those of a `Village`."""
    plants = [node.id for node in sketch.nodes if node.kind == "plant"]
    if plants and supply == "grid":
        yield (
            f"the settlement is on the grid, so it has no plant; make {first_few(plants)} a "
            "transformer, or set plan.technologies=minigrid_hybrid"
        )
    elif len(plants) > 1:
        yield f"a mini-grid has one plant, but there are {first_few(plants)}; keep one"
    if not any(each.connected for each in sketch.customers):
        yield "no customer is on the network; add or connect some"
    for level in ("lv", "mv"):
        known = choices[f"{level}_conductors"]
        lines = (one for one in sketch.lines if one.level == level and one.conductor not in known)
        if odd := [
            f"{one.conductor!r} from {one.start} to {one.end}" for one in lines if one.conductor
        ]:
            yield (
                f"catalogue.{level}_conductors has no {first_few(odd)}; leave the conductor empty, "
                f"add it there, or choose among {', '.join(known)}"
            )
    sizes = choices["ratings_kva"]
    nodes = (
        one for one in sketch.nodes if one.kind == "transformer" and one.rating_kva not in sizes
    )
    if odd := [f"{one.rating_kva:g} kVA for {one.id}" for one in nodes if one.rating_kva]:
        yield (
            f"catalogue.transformers has no {first_few(odd)}; leave rating_kva empty, add it "
            f"there, or choose among {', '.join(f'{kva:g}' for kva in sizes)}"
        )


class Vicinity:
    """The land near a village, whose planned layout is `own`."""

    def __init__(self, own: Sketch, origin: Origin) -> None:
        self._origin = origin
        self._places = KDTree(self._xy(_positions(own)))

    def check_sketch(self, sketch: Sketch) -> None:
        names = [node.id for node in sketch.nodes] + [f"customer {c.id}" for c in sketch.customers]
        self.check("the layout", names, _positions(sketch))

    def check(self, what: object, names: ArrayLike, lon_lat: Floats) -> None:
        """Refuse points that lie outside it."""
        if not (far := self._are_far(lon_lat)).any():
            return
        remedy, row = "move or delete them", self._origin.row
        if not self._are_far(lon_lat[far, ::-1]).any():
            remedy = "their longitude and latitude are swapped"
        elif far.all():
            remedy = "check the settlement's id, and that the file has the right CRS"
        strays = pd.unique(np.asarray(names, dtype=object)[far])
        raise InputError(
            f"{what}: {len(strays):,} of its features ({first_few(strays)}) lie over "
            f"{FURTHEST_SURVEYED_M / 1000:g} km from settlement {row['settlement_id']}, which is "
            f"at lat {row['lat']:.5f}, lon {row['lon']:.5f}; {remedy}"
        )

    def _are_far(self, lon_lat: Floats) -> Bools:
        return np.asarray(self._places.query(self._xy(lon_lat))[0] > FURTHEST_SURVEYED_M)

    def _xy(self, lon_lat: Floats) -> Floats:
        xy = self._origin.xy({"lon": lon_lat[:, 0], "lat": lon_lat[:, 1]})
        return np.where(np.isfinite(xy), xy, 1e12)  # beyond the projection


def _positions(sketch: Sketch) -> Floats:
    places = [(node.lon, node.lat) for node in sketch.nodes]
    return np.reshape(places + [(each.lon, each.lat) for each in sketch.customers], (-1, 2))
