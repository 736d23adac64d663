"""What the settings declare, gathered from their sections: readers, usual ranges and money."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from detailnet.scenario.section import BUILDS_ON, Money, Read, Section, Stage, Usual

NumberChange = Callable[[float, Usual | None, str], float]
"""Told a number, its usual range and, if it is in a row of a table, its column."""


@dataclass(frozen=True)
class Setting:
    """One setting, by its dotted name. `methods` and `levels` are None where all read it."""

    name: str
    meaning: str
    default: Any
    annotation: Any
    usual: Usual | None
    methods: frozenset[str] | None
    levels: frozenset[str] | None
    stages: frozenset[Stage]
    instead: str | None

    def is_read(self, method: str, model: str, level: str) -> bool:
        """Whether a plan of this method, demand model and level of detail reads the setting."""
        users = {model if stage == "demand" else method for stage in self.stages - {"size"}}
        by_method = bool(users if self.methods is None else users & self.methods)
        return by_method and (self.levels is None or level in self.levels)

    def with_numbers(self, value: Any, change: NumberChange) -> Any:
        """A checked value of this setting with each of its numbers changed."""
        return _with_numbers(value, self.annotation, self.usual, change, "")

    def numbers(self, value: Any) -> list[tuple[float, Usual | None, str]]:
        """Each number in a checked value, as `with_numbers` finds it."""
        found = []

        def note(number: float, usual: Usual | None, column: str) -> float:
            found.append((number, usual, column))
            return number

        self.with_numbers(value, note)
        return found

    def has_money(self, value: Any) -> bool:
        """Whether a checked value holds an amount of money other than 0."""
        return any(number and isinstance(usual, Money) for number, usual, _ in self.numbers(value))

    def with_money_times(self, value: Any, factor: float) -> Any:
        return self.with_numbers(
            value, lambda number, usual, _: number * factor if isinstance(usual, Money) else number
        )

    @property
    def ranges(self) -> list[Usual | None]:
        """The usual range of each kind of number that the setting can hold."""
        return list(dict.fromkeys(_ranges(self.annotation, self.usual)))


@cache
def settings_of(model: type[Section]) -> dict[str, Setting]:
    """Every setting of a scenario's class, or of a section's, by its dotted name."""
    return {setting.name: setting for setting in _settings(model, "", Read())}


def value_of(section: Section, name: str) -> Any:
    """The value of a setting, by its dotted name."""
    for key in name.split("."):
        section = getattr(section, key)
    return section


@cache
def read_up_to(model: type[Section], stage: Stage) -> tuple[str, ...]:
    """The settings on which a stage's result depends, through the stages before it too."""
    stages = set(_with_earlier(stage))
    return tuple(name for name, setting in settings_of(model).items() if setting.stages & stages)


def by_name(model: type[Section], given: Mapping[str, Any] | Section) -> dict[str, Any]:
    """Nested settings under their dotted names. What is unknown is kept, to be refused later."""
    if isinstance(given, Section):
        given = {key: value for key, value in given if key in given.model_fields_set}
    flat: dict[str, Any] = {}
    for key, value in given.items():
        inner = _section_in(model.model_fields.get(key))
        if inner and isinstance(value, Mapping | inner):
            flat |= {f"{key}.{name}": each for name, each in by_name(inner, value).items()}
        else:
            flat[key] = value
    return flat


def nested(flat: Mapping[str, Any], into: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Values under dotted names as tables within tables. Those of `into` are left alone."""
    tables = dict(into or {})
    for name, value in flat.items():
        key, dot, rest = str(name).partition(".")
        inner = tables.get(key)
        inner = inner if isinstance(inner, Mapping) else {}
        tables[key] = nested({rest: value}, inner) if dot else value
    return tables


def _with_earlier(stage: Stage) -> Iterator[Stage]:
    yield stage
    for earlier in BUILDS_ON[stage]:
        yield from _with_earlier(earlier)


def _section_in(field: FieldInfo | None) -> type[Section] | None:
    kind = field and field.annotation
    return kind if isinstance(kind, type) and issubclass(kind, Section) else None


def _settings(model: type[Section], prefix: str, outer: Read) -> Iterator[Setting]:
    for key, field in model.model_fields.items():
        # A subclass that restates a setting, for another default, keeps what its base declares.
        bases = (getattr(base, "model_fields", {}).get(key) for base in reversed(model.__mro__))
        fields = [each for each in bases if each]
        notes = [note for each in fields for note in each.metadata]
        read = _merged([outer, model.read, *(note for note in notes if isinstance(note, Read))])
        if inner := _section_in(field):
            yield from _settings(inner, f"{prefix}{key}.", read)
            continue
        yield Setting(
            prefix + key,
            next((each.description for each in reversed(fields) if each.description), ""),
            field.get_default(call_default_factory=True),
            field.annotation,
            _usual_among(notes),
            _as_set(read.methods),
            _as_set(read.levels),
            _as_set(read.stages) or frozenset({"reading"}),
            read.instead,
        )


def _merged(reads: Iterable[Read]) -> Read:
    merged = Read()
    for read in reads:
        merged = replace(merged, **{key: value for key, value in vars(read).items() if value})
    return merged


def _as_set(names: str | Collection[str] | None) -> frozenset[Any] | None:
    return None if names is None else frozenset([names] if isinstance(names, str) else names)


def _usual_among(notes: Iterable[Any]) -> Usual | None:
    return next((note for note in reversed(list(notes)) if isinstance(note, Usual)), None)


def _alternatives(annotation: Any, usual: Usual | None) -> Iterator[tuple[Any, Usual | None]]:
    """The plain types in a union, each with the outermost usual range that is declared for it."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from _alternatives(arguments[0], usual or _usual_among(arguments[1:]))
    elif origin in (Union, UnionType):
        for argument in arguments:
            yield from _alternatives(argument, usual)
    else:
        yield annotation, usual


def _with_numbers(
    value: Any, annotation: Any, outer: Usual | None, change: NumberChange, column: str
) -> Any:
    if isinstance(value, Section):
        cells = {
            key: _with_numbers(getattr(value, key), cell.annotation, cell.usual, change, key)
            for key, cell in settings_of(type(value)).items()
        }
        return value.model_copy(update=cells)
    for kind, usual in _alternatives(annotation, outer):
        origin, parts = get_origin(kind), get_args(kind)
        if kind in (int, float) and isinstance(value, int | float):
            return change(value, usual, column)
        if origin is tuple and isinstance(value, tuple):
            parts = parts[:1] * len(value) if parts[-1] is ... else parts
            pairs = zip(value, parts, strict=True)
            return tuple(_with_numbers(each, part, usual, change, column) for each, part in pairs)
        if origin is dict and isinstance(value, dict):
            return {
                key: _with_numbers(each, parts[1], usual, change, column)
                for key, each in value.items()
            }
    return value


def _ranges(annotation: Any, outer: Usual | None) -> Iterator[Usual | None]:
    for kind, usual in _alternatives(annotation, outer):
        if kind in (int, float):
            yield usual
        elif get_origin(kind) in (tuple, dict):
            for part in get_args(kind):
                yield from _ranges(part, usual)
        elif isinstance(kind, type) and issubclass(kind, Section):
            for cell in settings_of(kind).values():
                yield from cell.ranges
