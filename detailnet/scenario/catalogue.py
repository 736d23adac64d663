"""The `[catalogue]` section: the equipment from which an engineered network is built."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from detailnet.scenario.section import (
    Loss,
    Money,
    NonNegative,
    Positive,
    PositiveShare,
    Read,
    Section,
    Usual,
)

ALUMINIUM_PER_KELVIN = 0.00403
Turn = Annotated[float, Field(ge=0, le=180), Usual(10, 120)]


class Conductor(Section):
    """One cable or overhead line."""

    name: str
    resistance_ohm_per_km: Annotated[Positive, Usual(0.02, 10)]
    """Of one phase at 20 C."""
    reactance_ohm_per_km: Annotated[NonNegative, Usual(0.02, 1)]
    ampacity_a: Annotated[Positive, Usual(20, 2000)]
    price_per_m: Annotated[Positive, Money(0.2, 100)]
    """For all phases, strung, without poles."""
    phases: Literal[1, 3] = 3
    """1 for a two-wire LV cable."""


class Transformer(Section):
    """One size of transformer between MV and LV."""

    kva: Annotated[Positive, Usual(5, 2500)]
    price: Annotated[NonNegative, Money(300, 100_000)]
    """Installed, with its mounting and protection."""


def _conductor(
    name: str, ohms: float, reactance: float, amps: float, price: float, phases: Literal[1, 3] = 3
) -> Conductor:
    return Conductor(
        name=name,
        resistance_ohm_per_km=ohms,
        reactance_ohm_per_km=reactance,
        ampacity_a=amps,
        price_per_m=price,
        phases=phases,
    )


class Catalogue(Section):
    """Equipment and prices for `engineered`. A list that you give replaces the default one.

    Each parameter is a setting of `[catalogue]`. docs/settings.md gives units and defaults.

    Examples
    --------
    >>> Catalogue(mv_kv=11).mv_kv
    11.0
    """

    read = Read(methods="onsset", levels="engineered", stages="design")

    mv_kv: Annotated[Positive, Usual(3, 69)] = 33
    """MV voltage between phases."""
    power_factor: Annotated[PositiveShare, Usual(0.6, 1)] = 0.9
    """Of every load."""
    conductor_temperature_c: Annotated[float, Field(ge=-50, le=250), Usual(20, 100)] = 70
    """The temperature at which resistance is taken."""
    mv_span_m: Annotated[float, Field(ge=15), Usual(30, 300)] = 100
    """The longest span between MV poles."""
    mv_pole_price: Annotated[NonNegative, Money(30, 3000)] = 250
    """An MV pole, erected."""
    mv_conductors: Annotated[tuple[Conductor, ...], Field(min_length=1)] = (
        _conductor("ACSR 34/6", 0.834, 0.382, 170, 4.5),
        _conductor("ACSR 48/8", 0.594, 0.372, 210, 5.2),
        _conductor("ACSR 70/11", 0.413, 0.360, 290, 6.3),
        _conductor("ACSR 94/15", 0.306, 0.350, 350, 8.5),
        _conductor("Twin ACSR 94/15", 0.153, 0.175, 700, 17.0),
    )
    """Three-phase MV conductors."""
    lv_volts: Annotated[float, Field(ge=100, le=1000), Usual(200, 690)] = 400
    """LV voltage between phases."""
    lv_pole_price: Annotated[NonNegative, Money(10, 1000)] = 90
    """An LV pole, erected."""
    drop_price_per_m: Annotated[NonNegative, Money(0.1, 10)] = 1
    """Service drop cable."""
    lv_conductors: Annotated[tuple[Conductor, ...], Field(min_length=1)] = (
        _conductor("ABC 2x25", 1.200, 0.127, 97, 1.8, phases=1),
        _conductor("ABC 4x25", 1.200, 0.127, 97, 2.45),
        _conductor("ABC 4x50", 0.641, 0.114, 146, 3.4),
        _conductor("ABC 4x70", 0.443, 0.108, 187, 4.2),
        _conductor("ABC 4x95", 0.320, 0.103, 227, 5.3),
        _conductor("ABC 4x120", 0.253, 0.099, 263, 6.4),
        _conductor("Twin ABC 4x120", 0.1265, 0.0495, 526, 12.8),
    )
    """Single- and three-phase LV cables."""
    max_single_phase_kva: Annotated[Positive, Usual(1, 50)] = 8
    """The most load on a single-phase spur or service, which unbalances the line that feeds it."""
    drop_ohm_per_km: Annotated[Positive, Usual(0.3, 10)] = 1.91
    """Of one wire of a service drop: 16 mm2 of aluminium."""
    drop_ampacity_a: Annotated[Positive, Usual(20, 300)] = 80
    """Of a service drop. A larger load gets several side by side."""
    fuse_ratings_a: Annotated[
        tuple[Annotated[Positive, Usual(2, 1600)], ...], Field(min_length=1)
    ] = (10, 16, 20, 25, 32, 40, 50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500, 630)
    """The LV fuses to choose from."""
    fuse_price: Annotated[NonNegative, Money(1, 300)] = 10
    """An LV fuse with its holder, for one phase."""
    inverter_fault_multiple: Annotated[Positive, Usual(1, 5)] = 1.5
    """The current that an inverter feeds into a fault before it trips, over its rated current."""
    transformers: Annotated[tuple[Transformer, ...], Field(min_length=1)] = (
        Transformer(kva=15, price=2400),
        Transformer(kva=25, price=3000),
        Transformer(kva=50, price=4250),
        Transformer(kva=100, price=5950),
        Transformer(kva=160, price=7200),
        Transformer(kva=250, price=8500),
        Transformer(kva=400, price=10900),
        Transformer(kva=630, price=14450),
    )
    """Transformers, which also serve as step-ups."""
    transformer_impedance_share: Annotated[PositiveShare, Usual(0.02, 0.08)] = 0.04
    """A transformer's impedance, as the share of its voltage that drives its rated current."""
    transformer_loss_share: Annotated[Loss, Usual(0, 0.1)] = 0.02
    """The share of its yearly energy that an ordinary transformer loses; others in proportion."""
    mv_fuse_price: Annotated[NonNegative, Money(10, 1000)] = 60
    """A drop-out fuse. A transformer has three."""
    arrester_price: Annotated[NonNegative, Money(10, 1000)] = 50
    """An MV surge arrester. A transformer has three."""
    earth_price: Annotated[NonNegative, Money(10, 1000)] = 60
    """An earth, with its rods and wire. A transformer has two."""
    fuse_box_price: Annotated[NonNegative, Money(20, 3000)] = 150
    """A transformer's LV fuse box, without fuses."""
    transformer_prices_include_protection: bool = True
    """Take the price of those four out of a transformer's price, instead of adding it."""
    stay_price_share: Annotated[NonNegative, Usual(0.1, 2)] = 0.6
    """The price of a stay, as a share of that of the bare pole."""
    lv_stays_included: Annotated[NonNegative, Usual(0.05, 1.5)] = 0.6
    """The stays a pole on an ordinary km of LV, which `lv_pole_price` includes; 0 if bare."""
    mv_stays_included: Annotated[NonNegative, Usual(0.05, 1.5)] = 0.25
    """The stays a pole on an ordinary km of MV, which `mv_pole_price` includes; 0 if bare."""
    straight_pole_deg: Annotated[float, Field(ge=0, le=90), Usual(1, 20)] = 5
    """A line that turns less than this at a pole is straight, and needs no stay."""
    lv_sharp_pole_deg: Turn = 45
    """The turn from which an LV angle pole is classed as sharp."""
    mv_sharp_pole_deg: Turn = 30
    """The turn from which an MV angle pole is classed as sharp."""
    two_stays_deg: Turn = 60
    """The turn above which a pole has two stays."""

    @model_validator(mode="after")
    def _check_conductors(self) -> "Catalogue":
        names = [conductor.name for conductor in (*self.lv_conductors, *self.mv_conductors)]
        if repeated := sorted({name for name in names if names.count(name) > 1}):
            raise ValueError(f"conductors share the name {', '.join(repeated)}; rename one")
        if any(conductor.phases != 3 for conductor in self.mv_conductors):
            raise ValueError("mv_conductors must be three-phase; remove `phases = 1`")
        return self

    def hot_ohm_per_km(self, conductor: Conductor) -> float:
        """A conductor's resistance at its working temperature."""
        warming = self.conductor_temperature_c - 20
        return conductor.resistance_ohm_per_km * (1 + ALUMINIUM_PER_KELVIN * warming)

    @property
    def ordinary_mv_price_per_m(self) -> float:
        """The cheapest conductor on level ground, with its poles."""
        cheapest = min(conductor.price_per_m for conductor in self.mv_conductors)
        return cheapest + self.mv_pole_price / self.mv_span_m
