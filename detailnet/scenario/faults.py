"""Checking settings against their classes, and wording what is wrong with them."""

import difflib
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from detailnet.errors import InputError
from detailnet.scenario.section import Section

Model = TypeVar("Model", bound=Section)
# The context of a validation that takes the values as they are, with no named defaults under them.
AS_GIVEN = {"as_given": True}


def validated(model: type[Model], settings: Mapping[str, Any], source: str = "") -> Model:
    """Check nested settings, or raise an InputError that lists all that is wrong in them."""
    try:
        return model.model_validate(settings, context=AS_GIVEN)
    except ValidationError as error:
        prefix = f"{source}: " if source else ""
        raise InputError(*(prefix + fault for fault in _faults(error, settings, model))) from None


def names_in(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    """The dotted name of every section and setting."""
    for name, field in model.model_fields.items():
        yield prefix + name
        for inner in _models_in(field.annotation):
            yield from names_in(inner, f"{prefix}{name}.")


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    for argument in get_args(annotation):
        yield from _models_in(argument)
    if (
        not get_args(annotation)
        and isinstance(annotation, type)
        and issubclass(annotation, Section)
    ):
        yield annotation


def _faults(
    error: ValidationError, settings: Mapping[str, Any], model: type[Section]
) -> Iterator[str]:
    by_setting: dict[str, list[Any]] = {}
    for detail in error.errors():
        by_setting.setdefault(_setting_at(detail["loc"], settings), []).append(detail)
    for name, details in by_setting.items():
        if details[0]["type"] == "extra_forbidden":
            yield unknown_setting(name, model)
        elif missing := [str(each["loc"][-1]) for each in details if each["type"] == "missing"]:
            yield f"{name} lacks {', '.join(missing)}"
        else:
            yield _invalid(name, details)


def _setting_at(location: tuple[int | str, ...], settings: Any) -> str:
    """The part of an error's location that the user wrote, without pydantic's union branches."""
    parts = []
    for part in location:
        if isinstance(settings, Mapping) and part in settings:
            parts.append(str(part))
            settings = settings[part]
        elif isinstance(settings, list | tuple) and isinstance(part, int) and part < len(settings):
            settings = settings[part]
    return ".".join(parts)


def unknown_setting(name: str, model: type[Section]) -> str:
    known = list(names_in(model))
    section, _, key = name.lower().rpartition(".")
    siblings = {
        each.rpartition(".")[2]: each for each in known if each.rpartition(".")[0] == section
    }
    elsewhere = [each for each in known if each.rpartition(".")[2] == key]
    near = [siblings[match] for match in difflib.get_close_matches(key, siblings, 1, 0.8)]
    nearest = near or elsewhere or difflib.get_close_matches(name.lower(), known, 1, 0)
    return f"unknown setting {name}; did you mean {nearest[0]}?"


def _invalid(name: str, details: list[Any]) -> str:
    # Of a union's complaints, one about the value's range says more than those about its type.
    telling = [each for each in details if not each["type"].endswith("_type")] or details
    first = telling[0]
    if first["type"] == "value_error":
        return f"{name}: {first['ctx']['error']}"
    wishes = dict.fromkeys(each["msg"].removeprefix("Input should ") for each in telling)
    fault = f"{name} is {first['input']!r}, but should {' or '.join(wishes)}"
    if not first["msg"].startswith("Input should "):
        fault = f"{name} is {first['input']!r}: {first['msg']}"
    limit = first.get("ctx", {}).get("le", first.get("ctx", {}).get("lt", 2))
    if limit <= 1 and isinstance(first["input"], int | float) and 1 < first["input"] <= 100:
        percent = first["input"]
        fault += f"; shares and rates are fractions, so write {percent / 100:g} for {percent:g}%"
    return fault
