"""A village's layout as a plain value, which can be edited, compared and saved."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import count
from typing import Annotated, Literal, Self

import shapely
from pydantic import BaseModel, ConfigDict, Field, model_validator

from detailnet.errors import first_few

Lon = Annotated[float, Field(ge=-180, le=180)]
Lat = Annotated[float, Field(ge=-90, le=90)]
Name = Annotated[str, Field(min_length=1)]
Kwh = Annotated[float, Field(ge=0, le=1e8)]
Kva = Annotated[float, Field(gt=0)]
Ring = Annotated[tuple[tuple[Lon, Lat], ...], Field(min_length=3)]
CustomerClass = Literal[
    "household", "tier1", "tier2", "tier3", "tier4", "tier5",
    "shop", "mill", "pump", "school", "clinic",
]  # fmt: skip

SNAP_M = 2.0  # a line that ends or passes this near a pole is on it
_PREFIXES = {"pole": "P", "transformer": "T", "plant": "Plant ", "tap": "Tap ", "keep_out": "K"}


class _Value(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Node(_Value):
    """A pole, transformer, plant or tap. `level` says which lines a pole without any is for."""

    id: Name
    kind: Literal["pole", "transformer", "plant", "tap"] = "pole"
    lon: Lon
    lat: Lat
    level: Literal["lv", "mv"] = "lv"
    locked: bool = False
    rating_kva: Kva | None = None


class Line(_Value):
    """One straight span. With the level "none", a span that is not to be built."""

    start: Name
    end: Name
    level: Literal["lv", "mv", "none"] = "lv"
    locked: bool = False
    conductor: Name | None = None

    @property
    def ends(self) -> frozenset[str]:
        return frozenset((self.start, self.end))


class Customer(_Value):
    """A building. One that is not `connected` gets a solar home system."""

    id: Annotated[int, Field(ge=0, lt=2**53)]
    lon: Lon
    lat: Lat
    customer_class: CustomerClass | None = None
    demand_kwh: Kwh | None = None
    connected: bool = True
    pole: Name | None = None
    locked: bool = False


class KeepOut(_Value):
    """An area that poles and lines keep out of: its outline, and then any holes."""

    id: Name
    rings: Annotated[tuple[Ring, ...], Field(min_length=1)]

    @property
    def shape(self) -> shapely.Polygon:
        return shapely.Polygon(self.rings[0], self.rings[1:])


class Sketch(_Value):
    """Hold as much of one village's layout as has been decided, in degrees.

    It is a frozen pydantic model: `model_dump_json` and `model_validate_json` save and restore it.

    Attributes
    ----------
    nodes
        Each with an `id`, a `kind` (pole, transformer, plant or tap), `lon`, `lat`, a `level` (lv
        or mv), `locked`, and a transformer's `rating_kva` if that is not left open.
    lines
        Each with the ids of its `start` and `end`, a `level` (lv, mv, or none for a span that is
        not to be built), `locked`, and its `conductor` if that is not left open.
    customers
        Each with an `id`, `lon`, `lat`, `customer_class`, `demand_kwh` a year, `connected`, its
        `pole`, and `locked` to keep it on that pole.
    keep_out
        Each with an `id` and `rings` of longitudes and latitudes.

    Examples
    --------
    >>> sketch = Sketch(nodes=[{"id": "P1", "lon": 32.3, "lat": 2.7}])
    >>> Sketch.model_validate_json(sketch.model_dump_json()) == sketch
    True
    """

    nodes: tuple[Node, ...] = ()
    lines: tuple[Line, ...] = ()
    customers: tuple[Customer, ...] = ()
    keep_out: tuple[KeepOut, ...] = ()

    @model_validator(mode="after")
    def _check_ids(self) -> Self:
        for name in ("nodes", "customers", "keep_out"):
            uses = Counter(each.id for each in getattr(self, name))
            if twice := [each for each, used in uses.items() if used > 1]:
                raise ValueError(f"several {name} have the same id ({first_few(twice)})")
        named = {end for line in self.lines for end in line.ends}
        named |= {each.pole for each in self.customers if each.pole}
        if missing := named - {node.id for node in self.nodes}:
            raise ValueError(f"there is no node {first_few(sorted(missing))}")
        return self

    def __repr__(self) -> str:
        return (
            f"<Sketch: {len(self.nodes):,} nodes, {len(self.lines):,} lines, "
            f"{len(self.customers):,} customers>"
        )

    __str__ = __repr__


def free_names(kind: str, level: str, taken: Collection[str]) -> Iterator[str]:
    """Names in the pack's style, numbered on from those that are `taken`."""
    prefix = "M" if (kind, level) == ("pole", "mv") else _PREFIXES[kind]
    if prefix.endswith(" ") and prefix.strip() not in taken:
        yield prefix.strip()
    numbered = (re.fullmatch(rf"{prefix}(\d{{1,9}})", name) for name in taken)
    last = max((int(found[1]) for found in numbered if found), default=0)
    yield from (f"{prefix}{number}" for number in count(last + 1))
