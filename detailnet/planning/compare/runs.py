"""The runs of a comparison: each is the user's scenario with some settings changed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from detailnet.errors import InputError, warn_data
from detailnet.planning.compare.assumptions import Assumption, uncertain_assumptions
from detailnet.planning.compare.uncertainty import AS_PLANNED, SIDES, run_name
from detailnet.planning.prepare.resolve import missing_input, resolve, with_specs
from detailnet.scenario.dependents import SHARED_SETTINGS
from detailnet.scenario.model import Scenario, with_values, without
from detailnet.technologies import DETAILS, METHODS, Detail

_ROLL_OUT = (
    "plan.prioritise",
    "plan.intensification_km",
    "plan.access_targets",
    "plan.max_grid_connections_per_year",
    "plan.max_grid_kw_per_year",
)
_OF_ONE_METHOD = ("plan.technologies", "plan.detail", "demand.model", "routing.min_group_size")


@dataclass(frozen=True)
class Variation:
    """`labels` are the columns that tell this run from the others. An `optional` run may fail."""

    scenario: Scenario
    labels: dict[str, Any]
    optional: bool = False


def groups_of_runs(
    scenario: Scenario,
    details: Sequence[Detail] | None,
    tiers: bool,
    methods: bool,
    sweep: Mapping[str, Sequence[Any]],
) -> list[list[Variation]]:
    """The runs in groups, each of which is compared with its first."""
    if empty := [name for name, values in sweep.items() if not len(values)]:
        raise InputError(f"the sweep of {', '.join(empty)} has no values")
    if methods and details:
        raise InputError("methods are compared at light, so give either methods or details")
    groups = []
    for values in product(*map(_distinct, sweep.values())):
        swept = dict(zip(sweep, values, strict=True))
        for tier in range(1, 6) if tiers else (None,):
            varied, labels = scenario.with_settings(swept), swept
            if tier:
                labels = swept | {"tier": tier}
                uniform = {"demand.tier": tier, "demand.urban_tier": tier, "demand.model": "onsset"}
                varied = without(varied, "demand.household_kwh").with_settings(uniform)
            if methods:
                groups += [_by_method(varied, labels, equal) for equal in (False, True)]
            else:
                groups.append(_by_detail(varied, labels, details))
    return groups


def uncertainty_runs(
    scenario: Scenario, details: Sequence[Detail] | None, own: Mapping[str, Sequence[Any]]
) -> tuple[list[Assumption], list[Variation]]:
    """The plan as it stands, then with one assumption at a time at its low and its high value."""
    if len(set(details or ())) > 1:
        raise InputError("uncertainty is found at one level of detail; give one, or none")
    if details:
        scenario = scenario.with_settings({"plan.detail": details[0]})
    assumptions = uncertain_assumptions(resolve(scenario), own)
    runs = [Variation(scenario, {"assumption": AS_PLANNED})]
    for assumption in assumptions:
        for side, values in zip(SIDES, (assumption.low, assumption.high), strict=True):
            labels = {"assumption": run_name(assumption.name, side)}
            runs.append(Variation(scenario.with_settings(values.settings), labels))
    return assumptions, runs


def _distinct(values: Sequence[Any]) -> list[Any]:
    return list({str(value): value for value in values}.values())


def _by_detail(
    scenario: Scenario, labels: dict[str, Any], details: Sequence[Detail] | None
) -> list[Variation]:
    if details is None and "plan.detail" in labels:
        details = [labels["plan.detail"]]
    if details is None and scenario.plan.method != "onsset":
        warn_data(f"method {scenario.plan.method} has one level of detail; compare methods instead")
        details = ["light"]
    if details is None:
        details = [detail for detail in DETAILS if not missing_input(scenario, detail)]
        for fault in filter(None, (missing_input(scenario, detail) for detail in DETAILS)):
            warn_data(f"{fault}, so it is left out")
    return [
        Variation(scenario.with_settings({"plan.detail": detail}), labels)
        for detail in dict.fromkeys(details)
    ]


def _by_method(scenario: Scenario, labels: dict[str, Any], equal: bool) -> list[Variation]:
    """The scenario's own method as it stands, then the others as they ship; or all made equal."""
    own = scenario.plan.method
    stated = without(with_specs(scenario), "inputs.specs", "plan.detail")
    if equal:
        stated = common = _made_equal(stated)
    else:
        kept = (name for name in SHARED_SETTINGS if name not in labels)
        common = without(stated, *kept, *_OF_ONE_METHOD, *_ROLL_OUT, "plan.years")
    runs = []
    for method in sorted(METHODS, key=lambda method: method != own):
        varied = stated if method == own else common
        varied = with_values(varied, {"plan.method": method, "plan.detail": "light"}, "held")
        named = labels | {"assumptions": "equal" if equal else "own"}
        runs.append(Variation(varied, named, optional=method != own))
    return runs


def _made_equal(scenario: Scenario) -> Scenario:
    """Give every method the scenario's demand, horizon, discount rate and shared prices."""
    resolved = resolve(scenario.with_settings({"plan.detail": "light"}))
    plan = resolved.plan
    source = getattr(resolved, METHODS[plan.method].section or "costs")
    prices = [name.removeprefix("costs.") for name in SHARED_SETTINGS if name.startswith("costs.")]
    values = {key: getattr(source, key, getattr(resolved.costs, key)) for key in prices}
    changes = {f"costs.{key}": value for key, value in values.items()}
    values["horizon_years"] = plan.years[-1] - plan.start_year
    for section in filter(None, (method.section for method in METHODS.values())):
        known = type(getattr(scenario, section)).model_fields
        changes |= {f"{section}.{key}": value for key, value in values.items() if key in known}
    # Only OnSSET knows of time steps and of people who have power already.
    changes |= {"plan.years": plan.years[-1:], "demand.access_rate": 0}
    rates = "demand.urban_access_rate", "demand.rural_access_rate"
    changes["demand.model"] = resolved.demand.model
    return with_values(without(scenario, *_OF_ONE_METHOD, *_ROLL_OUT, *rates), changes, "held")
