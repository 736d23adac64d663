"""Settings and inputs that a run's method or level of detail has no use for."""

from collections.abc import Iterator

from detailnet.errors import warn_data
from detailnet.scenario.model import Scenario
from detailnet.technologies import HOURLY, LAID_OUT, ROUTED

_ONSSET_ONLY = (
    "plan.max_grid_connections_per_year",
    "plan.max_grid_kw_per_year",
    "routing.max_extension_km",
    "demand.access_rate",
    "demand.urban_access_rate",
    "demand.rural_access_rate",
    "inputs.no_go",
    "inputs.wind",
    "inputs.hydro",
    "minigrid",
)
_ENGINEERED_ONLY = (
    "catalogue",
    "costs.minigrid_site_price",
    "distribution.max_span_m",
    "distribution.max_voltage_drop",
    "routing.max_voltage_drop",
)
_NOT_ENGINEERED = (
    "costs.hv_price_per_km",
    "costs.substation_price",
    "costs.hv_substation_price",
    "costs.grid_average_to_peak",
)
_SIZE_ONLY = (
    "minigrid.strategies",
    "minigrid.pv_module_kw",
    "minigrid.battery_module_kwh",
    "minigrid.inverter_module_kw",
    "minigrid.diesel_sizes_kw",
    "minigrid.price_fall_per_doubling",
)


def warn_of_unused(scenario: Scenario) -> None:
    """Name the settings that differ from their defaults to no effect."""
    settings, defaults = scenario.model_dump(), Scenario().model_dump()

    def is_changed(name: str) -> bool:
        own, usual = settings, defaults
        for key in name.split("."):
            own, usual = own[key], usual[key]
        return own != usual and (name, own) != ("demand.access_rate", 0)

    for names, outcome in _unused(scenario):
        if changed := list(filter(is_changed, names)):
            warn_data(f"{', '.join(changed)}: {outcome}")


def _unused(scenario: Scenario) -> Iterator[tuple[tuple[str, ...], str]]:
    plan, level = scenario.plan, f"detail {scenario.plan.detail}"
    if plan.prioritise == "investment":
        yield ("plan.intensification_km",), 'not used, as plan.prioritise is "investment"'
    if scenario.demand.model in ("network-planner", "infrastructure-planning"):
        yield ("demand.tier",), f"not used by the {scenario.demand.model} demand model"
    if not (scenario.inputs.grid or scenario.inputs.planned_grid or scenario.inputs.settlements):
        sites = ("inputs.transformers", "inputs.substations")
        yield sites * (plan.method != "benin"), "no source of lines; give them as inputs.grid too"
    if plan.method != "onsset":
        yield (*_ONSSET_ONLY, *_ENGINEERED_ONLY), f"not used by method {plan.method}"
        return
    if plan.detail == "engineered":
        yield _NOT_ENGINEERED, f"not used at {level}, whose lines come from the catalogue"
    else:
        yield _ENGINEERED_ONLY, f"not used at {level}, which checks no voltage"
    if plan.detail in HOURLY:
        yield ("costs.minigrid_pv.price_per_kw",), f"not used at {level}; see [minigrid]"
        yield _SIZE_ONLY, "used only by detailnet size"
    else:
        yield ("minigrid",), f"not used at {level}; see [costs.minigrid_pv]"
    if plan.detail not in LAID_OUT:
        yield ("plan.plant_positions",), f"not used at {level}, which draws no layouts"
    if plan.detail in ROUTED:
        remedy = "add the places where HV may be tapped to inputs.grid"
        yield ("inputs.hv_lines", "inputs.planned_hv_lines"), f"no source at {level}; {remedy}"
