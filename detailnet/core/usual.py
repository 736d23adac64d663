"""The usual range of a quantity, and the slip that would explain a value outside it."""

import math
from dataclasses import dataclass

# By the unit that ends a name: other units that people write, and the factor that converts each.
_MISTAKEN_UNITS = {
    "_per_km2": (("per hectare", 100), ("per m2", 1e6)),
    "_per_km": (("per metre", 1000), ("in thousands", 1000)),
    "_per_m": (("per km", 1e-3),),
    "_per_kwh": (("per Wh", 1000), ("in cents", 0.01), ("per MWh", 1e-3)),
    "_per_kw": (("per W", 1000), ("per MW", 1e-3)),
    "_per_l": (("in cents", 0.01), ("per m3", 1e-3)),
    "_price": (("in thousands", 1000),),
    "_m": (("in km", 1000), ("in cm", 0.01), ("in degrees", 111_000)),
    "_km": (("in metres", 1e-3),),
    "_kv": (("in volts", 1e-3),),
    "_volts": (("in kV", 1000),),
    "_kva": (("in VA", 1e-3), ("in MVA", 1000)),
    "_kw": (("in W", 1e-3), ("in MW", 1000)),
    "_kwp": (("in Wp", 1e-3), ("in MWp", 1000)),
    "_kwh": (("in Wh", 1e-3), ("for a day", 365), ("in MWh", 1000)),
    "_years": (("in months", 1 / 12), ("in hours", 1 / 8760)),
    "_hours": (("for a day", 365),),
    "ghi": (("for a day", 365), ("in Wh", 1e-3), ("in MJ", 1 / 3.6)),
    **dict.fromkeys(("_share", "_growth", "_rate", "loss", "_drop"), (("in per cent", 0.01),)),
}


@dataclass(frozen=True)
class Usual:
    """The range outside which a stated number, unless it is 0, draws a warning.

    Slips such as km for m are found from the unit in the quantity's name. `slip` words another.
    """

    low: float
    high: float
    slip: str = ""

    def holds(self, value: float) -> bool:
        return value == 0 or self.low <= value <= self.high

    def likely_slip(self, name: str, value: float) -> str:
        """Word the mistake that would explain an unusual value, or return "" if none is known."""
        words = "_" + name.replace(".", "_")
        units = next((units for end, units in _MISTAKEN_UNITS.items() if words.endswith(end)), ())
        for unit, factor in units:
            if self.holds(value * factor):
                return f"if it is {unit}, write {_plain(value * factor)}"
        return self.slip

    def doubt(self, name: str, value: float, slip: str = "") -> str:
        """Word the warning for an unusual value, with this slip or else the likely one."""
        slip = slip or self.likely_slip(name, value) or "check its unit"
        span = f"{_plain(self.low)} to {_plain(self.high)}"
        span = f"{_plain(self.low)} and more" if math.isinf(self.high) else span
        return f"{name} is {_plain(value)}, outside its usual range of {span}; {slip}"


def _plain(value: float) -> str:
    """A number as one would write it in a scenario."""
    return f"{value:.0f}" if abs(value) >= 1e5 else f"{value:.5g}"
