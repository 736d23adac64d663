"""The `[catalogue]` section: the equipment from which an engineered network is built."""

from detailnet.scenario.section import NonNegative, Positive, PositiveShare, Section

ALUMINIUM_PER_KELVIN = 0.00403


class Conductor(Section):
    """One cable or overhead line."""

    name: str
    resistance_ohm_per_km: Positive
    """Of one phase at 20 C."""
    reactance_ohm_per_km: NonNegative
    ampacity_a: Positive
    price_per_m: Positive
    """For all phases, strung, without poles."""


def _acsr(name: str, resistance: float, reactance: float, amps: float, price: float) -> Conductor:
    return Conductor(
        name=name,
        resistance_ohm_per_km=resistance,
        reactance_ohm_per_km=reactance,
        ampacity_a=amps,
        price_per_m=price,
    )


class Catalogue(Section):
    """Equipment and prices for `engineered`. A list that you give replaces the default one."""

    mv_kv: Positive = 33
    """MV voltage between phases."""
    power_factor: PositiveShare = 0.9
    """Of every load."""
    conductor_temperature_c: float = 70
    """The temperature at which resistance is taken."""
    mv_span_m: Positive = 100
    """The longest span between MV poles."""
    mv_pole_price: NonNegative = 250
    """An MV pole, erected."""
    mv_conductors: tuple[Conductor, ...] = (
        _acsr("ACSR 34/6", 0.834, 0.382, 170, 4.5),
        _acsr("ACSR 48/8", 0.594, 0.372, 210, 5.2),
        _acsr("ACSR 70/11", 0.413, 0.360, 290, 6.3),
        _acsr("ACSR 94/15", 0.306, 0.350, 350, 8.5),
    )
    """Three-phase MV conductors."""

    def hot_ohm_per_km(self, conductor: Conductor) -> float:
        """A conductor's resistance at its working temperature."""
        warming = self.conductor_temperature_c - 20
        return conductor.resistance_ohm_per_km * (1 + ALUMINIUM_PER_KELVIN * warming)

    @property
    def ordinary_mv_price_per_m(self) -> float:
        """The cheapest conductor on level ground, with its poles."""
        cheapest = min(conductor.price_per_m for conductor in self.mv_conductors)
        return cheapest + self.mv_pole_price / self.mv_span_m
