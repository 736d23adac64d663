"""The changes that a person makes to a sketch. Each returns a new one.

What an edit leaves open, such as the line to a new pole, `Village.evaluate` fills in.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, Literal, TypeVar

import shapely
from pydantic import BaseModel, ValidationError, validate_call

from detailnet.errors import InputError, first_few
from detailnet.site.editing.sketch import (
    Customer,
    CustomerClass,
    KeepOut,
    Kva,
    Kwh,
    Lat,
    Line,
    Lon,
    Node,
    Ring,
    Sketch,
    free_names,
)

Part = TypeVar("Part", bound=BaseModel)
Ends = tuple[str, str]


def apply_edit(sketch: Sketch, edit: Mapping[str, Any]) -> Sketch:
    """Make one change to a sketch.

    Parameters
    ----------
    sketch
        It is left as it is.
    edit
        The change's name under "edit", and its arguments, as JSON would hold them.
        docs/editing.md lists them.

    Returns
    -------
    Sketch

    Raises
    ------
    InputError
        If the edit is not known, its arguments are wrong, or it names what is not there.

    Examples
    --------
    >>> sketch = apply_edit(Sketch(), {"edit": "add_node", "kind": "pole", "lon": 32, "lat": 2})
    >>> apply_edit(sketch, {"edit": "move_node", "node": "P1", "lon": 32, "lat": 3}).nodes[0].lat
    3.0
    """
    arguments = dict(edit)
    if (name := str(arguments.pop("edit", ""))) not in _EDITS:
        raise InputError(f"there is no edit {name!r}; choose among {', '.join(_EDITS)}")
    try:
        return _EDITS[name](sketch, **arguments)
    except ValidationError as error:
        faults = (
            f"{name}: {'.'.join(map(str, fault['loc']))}: {fault['msg']}"
            for fault in error.errors()[:5]
        )
        raise InputError(*faults) from None


def add_customers(
    sketch: Sketch,
    points: Sequence[tuple[Lon, Lat]],
    customer_class: CustomerClass | None = None,
    demand_kwh: Kwh | None = None,
) -> Sketch:
    first = max((each.id for each in sketch.customers), default=-1) + 1
    new = (
        Customer(id=own, lon=lon, lat=lat, customer_class=customer_class, demand_kwh=demand_kwh)
        for own, (lon, lat) in enumerate(points, first)
    )
    return _changed(sketch, customers=(*sketch.customers, *new))


def move_customers(
    sketch: Sketch, customers: Sequence[int], east_deg: float, north_deg: float
) -> Sketch:
    chosen = _customer_ids(sketch, customers)
    moved = (
        _changed(each, lon=each.lon + east_deg, lat=each.lat + north_deg, pole=None, locked=False)
        if each.id in chosen
        else each
        for each in sketch.customers
    )
    return _changed(sketch, customers=tuple(moved))


def delete_customers(sketch: Sketch, customers: Sequence[int]) -> Sketch:
    chosen = _customer_ids(sketch, customers)
    return _changed(sketch, customers=[each for each in sketch.customers if each.id not in chosen])


def classify_customers(
    sketch: Sketch,
    customers: Sequence[int],
    customer_class: CustomerClass | None,
    demand_kwh: Kwh | None = None,
) -> Sketch:
    return _set_customers(sketch, customers, customer_class=customer_class, demand_kwh=demand_kwh)


def connect_customers(
    sketch: Sketch, customers: Sequence[int], connected: bool = True, pole: str | None = None
) -> Sketch:
    if pole is not None and _node(sketch, pole).kind != "pole":
        raise InputError(f"{pole} carries no service drops; choose a pole")
    pole = pole if connected else None
    return _set_customers(sketch, customers, connected=connected, pole=pole, locked=bool(pole))


def add_node(
    sketch: Sketch, kind: Literal["pole", "transformer", "plant"], lon: Lon, lat: Lat
) -> Sketch:
    """A plant takes the place of the one that there is, without its lines."""
    if kind == "plant":
        sketch = delete_nodes(sketch, [node.id for node in sketch.nodes if node.kind == "plant"])
    name = next(free_names(kind, "lv", {node.id for node in sketch.nodes}))
    new = Node(id=name, kind=kind, lon=lon, lat=lat, locked=True)
    return _changed(sketch, nodes=(*sketch.nodes, new))


def move_node(sketch: Sketch, node: str, lon: Lon, lat: Lat) -> Sketch:
    _refuse_taps(sketch, [node])
    return _changed(sketch, nodes=_set(sketch.nodes, {node}, lon=lon, lat=lat, locked=True))


def delete_nodes(sketch: Sketch, nodes: Sequence[str]) -> Sketch:
    """A pole between two lines of one level leaves one span."""
    _refuse_taps(sketch, nodes)
    lines = list(sketch.lines)
    for name in nodes:
        own = [line for line in lines if name in line.ends and line.level != "none"]
        lines = [line for line in lines if name not in line.ends]
        for level in ("lv", "mv") if _node(sketch, name).kind == "pole" else ():
            pair = [line for line in own if line.level == level]
            if len(ends := sorted({end for line in pair for end in line.ends} - {name})) == 2:
                lines.append(_changed(pair[0], start=ends[0], end=ends[1]))
    served = {each.id for each in sketch.customers if each.pole in nodes}
    return _changed(
        sketch,
        nodes=[node for node in sketch.nodes if node.id not in nodes],
        lines=lines,
        customers=_set(sketch.customers, served, pole=None, locked=False),
    )


def add_line(
    sketch: Sketch, start: str, end: str, level: Literal["lv", "mv"] | None = None
) -> Sketch:
    """Without a `level`, it is LV if either end is an LV pole."""
    ends = _node(sketch, start), _node(sketch, end)
    if start == end:
        raise InputError(f"a line needs two ends, but both are {start}")
    new = Line(start=start, end=end, level=level or usual_level(*ends), locked=True)
    others = (
        line
        for line in sketch.lines
        if line.ends != new.ends or line.level not in (new.level, "none")
    )
    return _changed(sketch, lines=(*others, new))


def delete_lines(sketch: Sketch, lines: Sequence[Ends]) -> Sketch:
    """They stay with the level "none", so that they are not put straight back."""
    return _set_lines(sketch, lines, level="none", locked=False, conductor=None)


def lock(
    sketch: Sketch, nodes: Sequence[str] = (), lines: Sequence[Ends] = (), locked: bool = True
) -> Sketch:
    chosen = {name for name in nodes if _node(sketch, name).kind != "tap"}
    sketch = _changed(sketch, nodes=_set(sketch.nodes, chosen, locked=locked))
    return _set_lines(sketch, lines, locked=locked)


def set_conductor(sketch: Sketch, lines: Sequence[Ends], conductor: str | None) -> Sketch:
    """A line with a conductor of the user's choice is locked."""
    return _set_lines(sketch, lines, conductor=conductor, **({"locked": True} if conductor else {}))


def set_rating(sketch: Sketch, node: str, rating_kva: Kva | None) -> Sketch:
    """A transformer with a rating of the user's choice is locked."""
    if (own := _node(sketch, node)).kind != "transformer":
        raise InputError(f"{node} is a {own.kind}; only a transformer has a rating")
    locked = own.locked or rating_kva is not None
    return _changed(sketch, nodes=_set(sketch.nodes, {node}, rating_kva=rating_kva, locked=locked))


def add_keep_out(sketch: Sketch, outline: Ring) -> Sketch:
    name = next(free_names("keep_out", "", {area.id for area in sketch.keep_out}))
    area = KeepOut(id=name, rings=(outline,))
    if shapely.make_valid(area.shape).area == 0:
        raise InputError("the outline encloses no area; draw three corners or more")
    return _changed(sketch, keep_out=(*sketch.keep_out, area))


def delete_keep_out(sketch: Sketch, areas: Sequence[str]) -> Sketch:
    _require("area", areas, {area.id for area in sketch.keep_out})
    return _changed(sketch, keep_out=[area for area in sketch.keep_out if area.id not in areas])


def usual_level(*ends: Node) -> Literal["lv", "mv"]:
    """The level of a line that states none."""
    return "lv" if any((end.kind, end.level) == ("pole", "lv") for end in ends) else "mv"


def _changed(part: Part, **values: Any) -> Part:
    return type(part)(**(vars(part) | values))


def _set(parts: Iterable[Any], ids: Collection[Any], **values: Any) -> list[Any]:
    return [_changed(part, **values) if part.id in ids else part for part in parts]


def _set_customers(sketch: Sketch, customers: Sequence[int], **values: Any) -> Sketch:
    chosen = _customer_ids(sketch, customers)
    return _changed(sketch, customers=_set(sketch.customers, chosen, **values))


def _set_lines(sketch: Sketch, lines: Sequence[Ends], **values: Any) -> Sketch:
    built, chosen = (
        {one.ends for one in sketch.lines if one.level != "none"},
        {*map(frozenset, lines)},
    )
    if missing := [" to ".join(ends) for ends in lines if frozenset(ends) not in built]:
        raise InputError(f"there is no line from {first_few(missing)}")
    changed = (_changed(line, **values) if line.ends in chosen else line for line in sketch.lines)
    return _changed(sketch, lines=tuple(changed))


def _customer_ids(sketch: Sketch, customers: Sequence[int]) -> set[int]:
    _require("customer", customers, {each.id for each in sketch.customers})
    return set(customers)


def _node(sketch: Sketch, name: str) -> Node:
    for node in sketch.nodes:
        if node.id == name:
            return node
    raise InputError(f"there is no pole, transformer or plant {name}")


def _require(what: str, ids: Iterable[Any], known: Collection[Any]) -> None:
    if missing := [each for each in ids if each not in known]:
        raise InputError(f"there is no {what} {first_few(missing)}")


def _refuse_taps(sketch: Sketch, names: Iterable[str]) -> None:
    if taps := [name for name in names if _node(sketch, name).kind == "tap"]:
        raise InputError(
            f"{first_few(taps)} is where the plan's line meets the village, so it stays; to change "
            "that line, run the whole plan again"
        )


_EDITS: dict[str, Callable[..., Sketch]] = {
    edit.__name__: validate_call(edit)
    for edit in (
        *(add_customers, move_customers, delete_customers, classify_customers, connect_customers),
        *(add_node, move_node, delete_nodes, add_line, delete_lines, lock),
        *(set_conductor, set_rating, add_keep_out, delete_keep_out),
    )
}
