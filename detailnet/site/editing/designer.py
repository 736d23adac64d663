"""A sketch in the place of the search that lays out a plan's networks."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.core.kdtree import distances
from detailnet.core.network import Layout
from detailnet.distribution.plots import PLOT_COLUMNS
from detailnet.planning.prepare.case import Case
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.distribution import DistributionSettings
from detailnet.site.editing.completion import complete
from detailnet.site.editing.draft import WorkingLayout
from detailnet.site.editing.optimising import optimise
from detailnet.site.editing.sketch import Sketch
from detailnet.site.editing.specification import Specification

PLOT_SLACK_M = 1e-4  # around the plan's plot, so that rounding does not make it too small


@dataclass
class SketchDesigner:
    """Stands in for `lay_out_engineered` in a plan, and keeps what the plan's layers do not."""

    sketch: Sketch
    case: Case
    has_plant: bool
    afresh: bool
    plot: Floats  # the plan's as a box, or NaN
    notes: list[str]
    broken: pd.DataFrame = field(init=False)
    drop_m: pd.Series = field(init=False)

    def __call__(
        self,
        meters: pd.DataFrame,
        settings: DistributionSettings,
        catalogue: Catalogue,
        **options: Any,
    ) -> tuple[Layout, Layout]:
        spec = Specification(meters, settings, catalogue, options, self.has_plant)
        given, projection = self.sketch, self.case.settlements.projection
        draft = complete(WorkingLayout.of(given, meters, projection), spec, tell=self.notes.append)
        if self.afresh:
            draft = optimise(draft, spec)
        draft = draft.named({node.id for node in given.nodes}, projection)
        self.sketch = draft.to_sketch(given, meters)
        if not self.afresh:
            self.notes += _tell_additions(given, self.sketch)
        layout, broken = spec.size(draft)
        ids = meters["building_id"].to_numpy()
        self.broken = broken.assign(
            name=broken["node_id"].map(layout.network.nodes["name"]),
            customer=np.r_[ids, -1][broken["building"]],
        )
        drop_m = np.where(
            draft.pole_of < 0, np.nan, distances(draft.homes, draft.xy[draft.pole_of])
        )
        self.drop_m = pd.Series(drop_m, ids, name="drop_m")
        # A broken limit is told apart; here it would rule the supply out.
        table = layout.settlements.assign(problem="")
        table[list(PLOT_COLUMNS)] = [self.plot + PLOT_SLACK_M * np.array([-1, -1, 1, 1])]
        return (layout := replace(layout, settlements=table)), layout


def _tell_additions(given: Sketch, done: Sketch) -> list[str]:
    ids, ends = {node.id for node in given.nodes}, {(one.ends, one.level) for one in given.lines}
    counts = {
        kind: sum(node.id not in ids and node.kind == kind for node in done.nodes)
        for kind in ("transformer", "pole")
    }
    counts["span"] = sum((one.ends, one.level) not in ends for one in done.lines)
    pairs = zip(given.customers, done.customers, strict=True)
    counts["service drop"] = sum(new.pole not in (old.pole, None) for old, new in pairs)
    added = [f"{count:,} {what}{'s' * (count > 1)}" for what, count in counts.items() if count]
    return [f"Added to the layout: {', '.join(added)}."] if added else []
