"""Named defaults: the paper's, the field's and the user's own file, in the user's currency."""

import difflib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from detailnet.core.encodings import read_text
from detailnet.errors import InputError
from detailnet.scenario.declarations import by_name, nested, settings_of, value_of
from detailnet.scenario.faults import validated
from detailnet.scenario.field import FIELD
from detailnet.scenario.origins import Layers, in_force
from detailnet.scenario.paths import changed_paths, locate
from detailnet.scenario.section import Section
from detailnet.scenario.toml_text import parse_toml

NAMED_SETS = ("paper", "field")
DEFAULTS, RATE = "plan.defaults", "costs.exchange_rate"


def with_named_defaults(model: type[Section], layers: Layers, changed: Collection[str]) -> Layers:
    """The layers with their defaults made afresh, if the set or the exchange rate has changed.

    Otherwise they stand as they are, so that a saved plan needs no file and keeps its figures.
    """
    if DEFAULTS in changed:
        own, base = _read_chain(model, in_force(layers).get(DEFAULTS, "paper"), ())
        layers = {**layers, "file": own}
        is_field = base == "field"
    elif RATE in changed:
        is_field = bool(layers.get("field"))
    else:
        return layers
    field = {name: sourced.value for name, sourced in FIELD.items()} if is_field else {}
    rate = in_force(layers).get(RATE)
    try:
        rate = value_of(validated(model, nested({RATE: rate})), RATE) if rate else None
    except InputError:
        rate = None  # refused with the scenario's other faults
    return {
        **layers,
        "paper": _converted(model, {}, settings_of(model), rate),
        "field": field | _converted(model, field, field, rate),
    }


def _converted(
    model: type[Section], values: dict[str, Any], names: Collection[str], rate: float | None
) -> dict[str, Any]:
    """Those of the named settings that hold money, at the rate, in a scenario of these values."""
    if rate is None:
        return {}
    in_dollars, settings = validated(model, nested(values)), settings_of(model)
    return {
        name: settings[name].with_money_times(value, rate)
        for name in names
        if settings[name].has_money(value := value_of(in_dollars, name))
    }


def _read_chain(
    model: type[Section], named: Any, followed: tuple[Path, ...]
) -> tuple[dict[str, Any], str]:
    """The values of a file and of those that it starts from, and the named set under them all."""
    if not isinstance(named, str | Path):
        return {}, "paper"  # refused with the scenario's other faults
    if named in NAMED_SETS:
        return {}, str(named)
    path = locate(DEFAULTS, Path(named), [Path.cwd()])
    if path in followed:
        circle = " -> ".join(each.name for each in (*followed, path))
        raise InputError(f'{DEFAULTS} goes in a circle ({circle}); end it at "paper" or "field"')
    if not path.is_file():
        near = difflib.get_close_matches(path.name.lower(), NAMED_SETS, 1)
        raise InputError(
            (f"{followed[-1]}: " if followed else "")
            + f'{DEFAULTS} must be "paper", "field" or a file of settings, and there is no file '
            + (f'{path}; did you mean "{near[0]}"?' if near else str(path))
        )
    file = validated(model, parse_toml(read_text(path), path), str(path))
    own = by_name(model, file)
    own |= changed_paths(file, lambda name, each: locate(name, each, [path.parent]))
    under, base = _read_chain(model, own.pop(DEFAULTS, "paper"), (*followed, path))
    return under | own, base
