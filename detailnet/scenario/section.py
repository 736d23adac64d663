"""What every section of the settings has in common, and what a setting declares.

A setting declares itself in its annotation, beside its hard limits::

    class Pumps(Section):
        read = Read(methods="onsset", stages="choice")  # holds for all that do not say otherwise

        depth_m: Annotated[Positive, Usual(2, 200)] = 30
        pump_price: Annotated[NonNegative, Money(100, 20_000), Read(levels="engineered")] = 900
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from detailnet.core.usual import Usual as Usual

Stage = Literal[
    "reading",
    "settlements",
    "demand",
    "sun",
    "cost_raster",
    "minigrids",
    "distribution",
    "design",
    "choice",
    "finance",
    "size",
]
# The stages whose results each stage uses. `distribution` draws the paper's layouts and `design`
# the engineered ones; `choice` prices, routes and picks; `size` is the command of that name.
BUILDS_ON: dict[Stage, tuple[Stage, ...]] = {
    "reading": (),
    "settlements": ("reading",),
    "demand": ("settlements",),
    "sun": ("settlements",),
    "cost_raster": ("reading",),
    "minigrids": ("demand", "sun"),
    "distribution": ("demand", "sun"),
    "design": ("minigrids", "distribution"),
    "choice": ("design", "cost_raster"),
    "finance": ("choice",),
    "size": (),
}


@dataclass(frozen=True, eq=False)
class Read:
    """Who reads a setting. What is left out is as in its section, and else means all.

    Attributes
    ----------
    methods
        Values of `plan.method`; for the stage `demand`, of `demand.model`.
    levels
        Values of `plan.detail`.
    stages
        The first stages to read it. Those that build on them need no mention.
    instead
        The setting or section to name to a user who states this one where nothing reads it.
    """

    methods: str | Collection[str] | None = None
    levels: str | Collection[str] | None = None
    stages: Stage | tuple[Stage, ...] | None = None
    instead: str | None = None


@dataclass(frozen=True)
class Money(Usual):
    """An amount that an exchange rate converts, and its usual range in US dollars."""


Share = Annotated[float, Field(ge=0, le=1), Usual(0, 1)]
Loss = Annotated[float, Field(ge=0, lt=1), Usual(0, 0.5)]
PositiveShare = Annotated[float, Field(gt=0, le=1), Usual(0.01, 1)]
Rate = Annotated[float, Field(gt=-1, lt=1), Usual(-0.05, 0.3)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1)]
OneOrMore = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else (value,))

# Quantities that several sections have.
Life = Annotated[Positive, Usual(1, 60)]
Upkeep = Annotated[Share, Usual(0, 0.25, "it is a yearly share of the price")]
Growth = Annotated[Rate, Usual(-0.05, 0.1, "it is the growth in one year")]
HouseholdSize = Annotated[Positive, Field(le=1000), Usual(1, 20, "it counts one household")]
HOUSEHOLD_KWH = Usual(4, 20_000, "it is one household's use in a year")
LINE_PRICE = Money(500, 100_000)
CONNECTION_PRICE = Money(5, 3000)
ENERGY_PRICE = Money(0.005, 2)
FUEL_PRICE = Money(0.02, 5)
POWER_PRICE = Money(30, 20_000)
BATTERY_PRICE = Money(30, 2000)


class Section(BaseModel):
    """A table of the scenario file. Each setting's docstring becomes its line in the manual."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        validate_default=True,
    )
    read: ClassVar[Read] = Read()

    @model_validator(mode="before")
    @classmethod
    def _tell_numbers_from_words(cls, given: Any) -> Any:
        """Refuse `true` for a number, and take "3" for a choice such as tier 3."""
        if not isinstance(given, dict):
            return given
        given = dict(given)
        for name in given.keys() & cls.model_fields.keys():
            value, wanted = given[name], cls.model_fields[name].annotation
            if isinstance(value, bool) and bool not in (wanted, *get_args(wanted)):
                raise ValueError(f"{name} is no switch, so it cannot be {str(value).lower()}")
            if isinstance(value, str):
                given[name] = {str(each): each for each in choices(wanted)}.get(
                    value.strip(), value
                )
        return given


def choices(annotation: Any) -> Iterator[Any]:
    """The values of every `Literal` in a type."""
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    else:
        for argument in get_args(annotation):
            yield from choices(argument)
