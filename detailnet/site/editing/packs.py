"""A layout of the user's as the ground for a pack."""

from dataclasses import replace
from os import PathLike

from detailnet.errors import InputError
from detailnet.planning.plan import Plan
from detailnet.site.case import Revision
from detailnet.site.changes import NOTABLE_SHARE, sharing_notes
from detailnet.site.editing.edits import add_node
from detailnet.site.editing.evaluation import Evaluation
from detailnet.site.editing.sketch import Sketch
from detailnet.site.editing.village import Village


def evaluate_layout(
    plan: Plan,
    settlement_id: int | str,
    revision: Revision,
    layout: str | PathLike[str] | Sketch | None,
    *,
    optimise: bool,
) -> Evaluation:
    """With all the notes that a pack's reader needs. Without a `layout`, the plan's is taken."""
    village = Village(plan, settlement_id, revision.settings)
    if layout is None or isinstance(layout, Sketch):
        if revision.buildings:
            raise InputError("give the buildings with a layout's file, or as its customers")
        sketch = village.sketch if layout is None else layout
    else:
        sketch = village.read(layout, revision.buildings)
    if revision.plant:
        sketch = add_node(sketch, "plant", revision.plant.lon, revision.plant.lat)
    result = village.optimise(sketch) if optimise else village.evaluate(sketch)

    kept = (
        "what it locks was kept, and the rest designed afresh" if optimise else "nothing was moved"
    )
    notes = [f"This is the layout that was given: {kept}.", *result.notes]
    notes += sharing_notes(village.settlement_ids)
    if (detail := plan.scenario.plan.detail) != "engineered":
        notes.append(f"The plan is at {detail}, but a layout is checked and priced at engineered.")
    if village.has_feeder:
        notes.append("The line from the grid keeps the plan's route, price and voltage.")
    own, currency = village.evaluate(village.sketch), result.plan.scenario.costs.currency
    if abs(shift := own.cost - own.plan_cost) > NOTABLE_SHARE * own.plan_cost:
        is_alike = not revision.settings and detail == "engineered"
        cause = "sizing it on its own" if is_alike else "the other settings"
        notes.append(
            f"Checked and priced in the same way, the plan's own layout costs {own.cost:,.0f} "
            f"{currency}. So {shift:+,.0f} of the change in the bill comes from {cause}."
        )
    if count := len(result.broken):
        advice = "" if optimise else " Optimising the rest mends those that nothing locked causes."
        notes.append(f"It breaks a limit in {count:,} place{'s' * (count > 1)}.{advice}")
    else:
        notes.append("It keeps every limit.")
    return replace(result, notes=notes)
