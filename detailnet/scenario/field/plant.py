"""The `field` defaults for mini-grid plants and their finance.

Prices are of equipment, before the markups of `prices.py`.
"""

from detailnet.scenario.field.evidence import Sourced, assumed

_ONEPOWER = "OnePower, Lesotho, 2023-24 (seen)"

VALUES: dict[str, Sourced] = {
    "minigrid.pv_price_per_kw": Sourced(
        1040,
        f"1,162 with structure and labour, less our 12% for labour: {_ONEPOWER}. OnSSET has 1,400 "
        "and Offgridplanner 441",
    ),
    "minigrid.battery_price_per_kwh": Sourced(286, f"{_ONEPOWER}; Offgridplanner has 314"),
    "minigrid.inverter_price_per_kw": Sourced(276, f"{_ONEPOWER}; Offgridplanner has 415"),
    "minigrid.battery_life_years": assumed(
        12, "a lithium battery in a hot power house outlasts a ten-year warranty by little"
    ),
    "minigrid.pv_module_kw": assumed(0.55, "a common module"),
    "minigrid.battery_module_kwh": assumed(5.12, "a common rack unit of 51.2 V and 100 Ah"),
    "minigrid.inverter_module_kw": assumed(5, "a common inverter that stacks"),
    "finance.ramp_up": Sourced(
        (0.51, 0.8),
        "CrossBoundary Innovation Lab: 51% connect in the first year (seen in 2026). The second "
        "year is our assumption",
    ),
    "finance.inflation": assumed(0.02, "that of the US dollar; a local currency's is higher"),
    "finance.discount_rate": assumed(0.10, "the paper's real 8%, with that inflation"),
    "finance.target_return": assumed(0.15, "what equity asks of a small project, in dollars"),
    "finance.tax_rate": Sourced(
        0.30, "Company income tax in Kenya, Nigeria, Tanzania and Uganda, 2024 (recalled)"
    ),
}
