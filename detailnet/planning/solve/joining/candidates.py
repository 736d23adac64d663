"""Plants, networks and prices for every row of the forms, with no more drawn than is asked for."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from hashlib import sha256

import numpy as np

from detailnet.clustering.supplies import Tree
from detailnet.core.arrays import Bools, Floats
from detailnet.core.batches import Mapper
from detailnet.methods.onsset.equipment import SupplyEquipment
from detailnet.planning.runtime.stage_runner import Log, StageRunner
from detailnet.planning.solve.joining.estimates import with_estimates
from detailnet.planning.solve.joining.forms import Forms
from detailnet.planning.solve.joining.members import GroupMembers
from detailnet.planning.solve.layouts import Designer, Layouts, lay_out
from detailnet.planning.solve.mv_network import with_terrain
from detailnet.planning.solve.onsset_pricing import OnssetPricing, OnssetStepPrices, equipment_of
from detailnet.planning.solve.plants import size_hybrids_of
from detailnet.planning.solve.requirements import Requirements
from detailnet.planning.solve.supply import Lines
from detailnet.scenario.model import stage_key


@dataclass(frozen=True)
class Candidates:
    """Each row's options. A row in the plan is laid out; a settlement in a group is estimated.

    `is_sized` marks the rows whose hybrid plant is for their own hourly shape. `drawings` counts
    the calls for layouts so far, each of which the runner remembers.
    """

    forms: Forms
    equipment: SupplyEquipment
    is_sized: Bools
    needs: Requirements
    layouts: Layouts
    drawings: int

    def dissolved(self, families: Bools) -> "Candidates":
        """With the marked families, which are laid out, planned as their settlements."""
        apart = replace(self, forms=self.forms.dissolved(families))
        vars(apart)["lcoes"] = self.lcoes  # which are of both forms
        return apart

    @cached_property
    def members(self) -> GroupMembers:
        return GroupMembers(self.forms)

    @cached_property
    def pricing(self) -> OnssetPricing:
        return OnssetPricing(self.forms.case, self.equipment, self.layouts, self.members)

    @cached_property
    def lcoes(self) -> tuple[dict[str, Floats], Floats]:
        """Off the grid by technology, and on it without a line, if all were built at once."""
        forms, plan, start = self.forms, self.forms.case.scenario.plan, self.pricing.start()

        def offer_to(rows: Bools) -> OnssetStepPrices:
            return self.pricing.offer(plan.start_year, plan.years[-1], replace(start, active=rows))

        offer = offer_to(forms.is_group & forms.active)
        off_grid = offer.off_grid_lcoes
        if offer.shares_rivers:  # for which the two forms must not compete
            apart = offer_to(~forms.is_group).off_grid_lcoes
            off_grid = {n: np.where(forms.is_group, off_grid[n], apart[n]) for n in off_grid}
        grid = np.full(len(forms.source), np.inf)
        if "grid" in (plan.technologies or ()):
            grid = offer.grid(Lines.none(len(grid)))["lcoe"].fillna(np.inf).to_numpy()
        return off_grid, grid


@dataclass(frozen=True)
class Drafter:
    """Makes and extends the candidates. The `tree` spans the settlements' buildings."""

    tree: Tree
    design: Designer
    runner: StageRunner
    log: Log

    def start(self, forms: Forms, equipment: SupplyEquipment, has_plant: Bools) -> Candidates:
        """From the settlements' `equipment`. The rows marked `has_plant` may well take one."""
        return self._draft(forms, equipment, np.ones(len(equipment.area_km2), bool), has_plant)

    def regroup(self, known: Candidates, forms: Forms, has_plant: Bools) -> Candidates:
        """For forms that have the known rows, and perhaps more."""
        return self._draft(forms, known.equipment, known.is_sized, has_plant, known)

    def draw(self, known: Candidates, rows: Bools) -> Candidates:
        """Lay out those of the `rows` that are only estimated."""
        if not (rows := rows & known.layouts.estimated).any():
            return known
        layouts = self._draw(known.forms, known.needs, rows, known)
        return replace(known, layouts=layouts, drawings=known.drawings + 1)

    def _draft(
        self,
        forms: Forms,
        equipment: SupplyEquipment,
        is_sized: Bools,
        has_plant: Bools,
        known: Candidates | None = None,
    ) -> Candidates:
        stage = partial(self.runner.stage, "distribution", self.log)
        size = partial(_for_groups, forms, equipment, is_sized, has_plant, self.runner.map_anywhere)
        equipment, is_sized = stage(size, variant="plants")
        origin = forms.settlement[forms.building]
        needs = stage(
            lambda: Requirements.of(
                forms.case, forms.loads.take(forms.building), equipment, origin
            ),
            variant="requirements",
        )
        is_done = np.zeros(len(is_sized), dtype=bool)
        if known:
            is_done[: len(known.is_sized)] = known.layouts.drawn & ~known.layouts.estimated
        # The cores of sprawls are found without regard to cost, so both forms are laid out.
        is_wanted = forms.active | (not forms.case.scenario.distribution.join_settlements)
        rows = needs.is_drawable & is_wanted & ~is_done
        if known and len(known.is_sized) == len(rows) and not rows.any():
            layouts = known.layouts
        else:
            layouts = self._draw(forms, needs, rows, known)
        if (rows := needs.is_drawable & ~layouts.drawn).any():
            estimate = partial(with_estimates, layouts, needs, self.tree, rows)
            layouts = stage(estimate, variant="estimates")
        drawings = known.drawings + 1 if known else 1
        return Candidates(forms, equipment, is_sized, needs, layouts, drawings)

    def _draw(
        self, forms: Forms, needs: Requirements, rows: Bools, known: Candidates | None
    ) -> Layouts:
        def draw() -> Layouts:
            return lay_out(needs, rows, self.runner.map_anywhere, self.design)

        asked = np.concatenate([forms.building, forms.home, np.flatnonzero(rows)])
        key = stage_key(forms.case.scenario, "design") + sha256(asked.tobytes()).hexdigest()
        variant = f"groups, drawing {known.drawings if known else 0}"
        layouts = self.runner.stage("distribution", self.log, draw, key, variant)

        def add() -> Layouts:
            own = with_terrain(layouts, forms.case)
            return own.added_to(known.layouts, forms.home) if known else own

        return self.runner.stage("distribution", self.log, add, variant="terrain")


def _for_groups(
    forms: Forms, known: SupplyEquipment, is_sized: Bools, has_plant: Bools, map_batches: Mapper
) -> tuple[SupplyEquipment, Bools]:
    """A group has its largest settlement's hybrid, unless it mixes shapes and may take a plant."""
    case, count = forms.case, len(is_sized)
    row = np.r_[np.arange(count), forms.source[count:]]
    shape = case.demand.table["load_shape"].to_numpy()
    is_sized = np.r_[is_sized, (shape == shape[row])[count:]]
    designs = known.designs
    if designs is not None:
        designs = designs.take(row).reset_index(drop=True)
        if (wanted := has_plant & ~is_sized).any():
            own = size_hybrids_of(case, equipment_of(case), map_batches, wanted)
            designs.loc[wanted] = own
    homes: Floats | None = None if known.home_kw_per_kwh is None else known.home_kw_per_kwh[row]
    equipment = replace(
        equipment_of(case),
        designs=designs,
        home_kw_per_kwh=homes,
        home_mix=GroupMembers(forms).mix(),
    )
    return equipment, is_sized | has_plant
