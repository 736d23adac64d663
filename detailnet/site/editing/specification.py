"""What a village's network must serve and keep clear of, and the sizing of a draft for it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from detailnet.core.network import Layout, Network
from detailnet.distribution import lay_out_engineered
from detailnet.distribution.batching import split_district
from detailnet.distribution.electrical.duty import Loads
from detailnet.distribution.electrical.fixed_network import SizedNetwork, size_network
from detailnet.distribution.fittings import fit_poles
from detailnet.distribution.obstacles.surroundings import with_surroundings
from detailnet.distribution.problem import (
    LayoutProblem,
    choose_effort,
    lv_pole_rules,
    mv_pole_rules,
)
from detailnet.distribution.search.wiring import PoleRules
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.distribution import DistributionSettings
from detailnet.site.editing.draft import WorkingLayout


@dataclass(frozen=True, eq=False)
class Specification:
    """The arguments with which a plan would call `lay_out_engineered` for the village."""

    meters: pd.DataFrame
    settings: DistributionSettings
    catalogue: Catalogue
    options: Mapping[str, Any]
    has_plant: bool

    @cached_property
    def problem(self) -> LayoutProblem:
        settings, catalogue, options = self.settings, self.catalogue, self.options
        parts = split_district(self.meters, None, len(self.meters))
        around = {name: options[name] for name in ("roofs", "roads", "obstacles", "no_go")}
        (batch,) = with_surroundings(
            self.meters, parts, **around, plot_m2_per_kwp=settings.plot_m2_per_kwp
        )
        return LayoutProblem(
            settings=settings,
            catalogue=catalogue,
            max_mv_drop=options["max_mv_drop"],
            settlements=1,
            loads=Loads.of(self.meters),
            has_plant=self.has_plant,
            grid_ready=options["grid_ready"] and self.has_plant,
            terms=self.terms("lv"),
            ground=batch.ground(settings),
            seed=options["seed"],
            effort=choose_effort(settings, len(self.meters)),
        )

    def terms(self, level: str) -> PoleRules:
        if level == "mv":
            return mv_pole_rules(self.catalogue)
        return lv_pole_rules(self.settings, self.catalogue, len(self.meters))

    @property
    def roof_price(self) -> float:
        """What it is worth to keep an LV span off one roof."""
        detour_m = self.settings.roof_detour_m if self.settings.avoid_roofs else 0.0
        return detour_m * self.terms("lv").built_price_per_m

    def size(self, draft: WorkingLayout) -> SizedNetwork:
        """Size, check and bill a complete draft. Its nodes keep their `name`."""
        network = draft.network()
        meters = self.meters.assign(node_id=np.where(draft.pole_of < 0, np.nan, draft.pole_of))
        rules = {name: self.options[name] for name in ("max_mv_drop", "grid_ready")}
        layout, broken = size_network(network, meters, self.settings, self.catalogue, **rules)
        layout = fit_poles(layout, self.settings, self.catalogue)
        nodes = layout.network.nodes.assign(name=network.nodes["name"])
        return SizedNetwork(replace(layout, network=Network(nodes, layout.network.lines)), broken)

    def design_afresh(self, draft: WorkingLayout) -> Layout:
        """Our own design for the meters that a draft wants wired, about its plant if held."""
        is_fixed = (draft.nodes["kind"] == "plant").to_numpy() & draft.is_held
        meters = self.meters[draft.is_wanted].drop(columns=["worth_grid", "worth_minigrid"])
        unwired = self.meters[~draft.is_wanted][["x", "y", "footprint"]]
        options = {
            **self.options,
            "plant_xy": dict(enumerate(map(tuple, draft.xy[is_fixed]))),
            "roofs": pd.concat([self.options["roofs"][unwired.columns], unwired]),
        }
        layouts = lay_out_engineered(meters, self.settings, self.catalogue, **options)
        return layouts[1] if self.has_plant else layouts[0]
