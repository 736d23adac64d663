"""Settings that a user states and the run has no use for, told from what each one declares."""

from collections.abc import Iterator
from difflib import get_close_matches

from detailnet.errors import warn_data
from detailnet.scenario.declarations import Setting, settings_of, value_of
from detailnet.scenario.dependents import follower
from detailnet.scenario.model import Scenario, layers_of
from detailnet.technologies import HOURLY, METHODS, ROUTED, TECHNOLOGIES

_ACCESS_RATES = ("demand.access_rate", "demand.urban_access_rate", "demand.rural_access_rate")
_ALIKE = 0.75  # how like two names must be for one to be offered in place of the other


def warn_of_unused(scenario: Scenario) -> None:
    """Name the settings that the scenario or its Specs change from the defaults to no effect.

    A file of defaults serves many scenarios, so what it holds beyond this one's needs is no fault.
    """
    by_reason: dict[str, list[str]] = {}
    for name, setting in settings_of(type(scenario)).items():
        is_own = scenario.origin(name) in ("stated", "specs")
        if name.startswith("inputs.") and scenario.origin("plan.method") == "held":
            continue  # methods are being compared, and each takes the inputs that it can
        is_changed = is_own and value_of(scenario, name) not in (setting.default, None)
        if is_changed and (reason := why_unused(scenario, setting)):
            by_reason.setdefault(reason + _remedy(scenario, setting), []).append(name)
    for reason, names in by_reason.items():
        warn_data(f"{', '.join(names)}: {reason}")
    if layers_of(scenario).get("field") and (section := METHODS[scenario.plan.method].section):
        warn_data(f"the field defaults hold no prices for [{section}], which keeps its own")


def why_unused(scenario: Scenario, setting: Setting) -> str:
    """Why a resolved scenario's run makes no use of a setting; "" if it does."""
    method, model, level = run = _run(scenario)
    if setting.is_read(*run):
        return dict(_idle(scenario, setting)).get(setting.name, "")
    for user in dict.fromkeys((method, model)):
        own = follower(type(scenario), setting.name, user)
        is_handed_on = own and value_of(scenario, own.name) == value_of(scenario, setting.name)
        if own and is_handed_on and own.is_read(*run):
            return ""
    if setting.stages == {"size"}:
        return "used only by detailnet size"
    if setting.levels and any(setting.is_read(method, model, each) for each in setting.levels):
        return f"not used at detail {level}"
    if setting.stages == {"demand"}:
        return f"not used by the {model} demand model"
    return f"not used by method {method}"


def _run(scenario: Scenario) -> tuple[str, str, str]:
    plan = scenario.plan
    return plan.method, scenario.demand.model or plan.method, plan.detail or "light"


def _remedy(scenario: Scenario, setting: Setting) -> str:
    """Name the setting that does apply, where the method or the level is the cause."""
    method, model, _ = run = _run(scenario)
    if setting.is_read(*run) or setting.stages == {"size"} or setting.name.startswith("inputs."):
        return ""
    if any(setting.is_read(method, model, level) for level in setting.levels or ()):
        return f"; see {setting.instead}" if setting.instead else ""
    section = METHODS[model if setting.stages == {"demand"} else method].section
    starts = (f"{section}.",) if section else ("costs.", "demand.", "minigrid.", "distribution.")
    in_use = {
        name.partition(".")[2]: name
        for name, each in reversed(settings_of(type(scenario)).items())
        if name.startswith(starts) and each.is_read(*run)
    }
    if alike := get_close_matches(setting.name.partition(".")[2], in_use, 1, _ALIKE):
        return f"; see {in_use[alike[0]]}"
    return f"; its settings are in [{section}]" if section else ""


def _idle(scenario: Scenario, setting: Setting) -> Iterator[tuple[str, str]]:
    """Settings that this method and level do read, but that other settings leave idle."""
    plan, inputs = scenario.plan, scenario.inputs
    if plan.prioritise == "investment":
        yield "plan.intensification_km", 'not used, as plan.prioritise is "investment"'
    if plan.method != "onsset":
        yield from ((name, f"not used by method {plan.method}") for name in _ACCESS_RATES)
    has_sources = inputs.grid or inputs.planned_grid or inputs.settlements
    if METHODS[plan.method].extension != "own-line" and not has_sources:
        for name in ("inputs.transformers", "inputs.substations"):
            yield name, "no source of lines; give them as inputs.grid too"
    is_of_hours = setting.name.startswith("solar.") and "sun" in setting.stages
    if is_of_hours and not inputs.solar and plan.detail not in HOURLY:
        yield setting.name, f"not used at detail {plan.detail}, which needs only inputs.ghi"
    if plan.detail == "engineered" and scenario.minigrid.engineered_plants:
        reason = "not used, as minigrid.engineered_plants sizes home systems"
        yield "costs.standalone_pv.average_to_peak", reason
    if plan.detail in ROUTED:
        remedy = "add the places where HV may be tapped to inputs.grid"
        for name in ("inputs.hv_lines", "inputs.planned_hv_lines"):
            yield name, f"no source at detail {plan.detail}; {remedy}"
    if (technology := _priced_technology(setting)) and not inputs.minigrids:
        offered = {TECHNOLOGIES[name].yearly_form for name in plan.technologies or ()}
        if technology not in offered:
            yield setting.name, f"not used, as plan.technologies has no {technology}"


def _priced_technology(setting: Setting) -> str | None:
    """The one technology that a setting of `[costs]` is for. A diesel truck fuels hybrids too."""
    section, part, *_ = setting.name.split(".")
    is_own = section == "costs" and part in TECHNOLOGIES and "minigrids" not in setting.stages
    return part if is_own else None
