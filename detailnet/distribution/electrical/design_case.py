"""The voltage at each meter in the design case.

Every building draws its share of a large group's peak on its own phase of a four-wire line whose
neutral equals a phase. To each meter's drop is added an allowance for peaks that coincide:
`COINCIDENCE` times the root of the summed squares of what each household contributes to it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Floats, Ints, group_rows
from detailnet.distribution.electrical.conductors import COINCIDENCE
from detailnet.distribution.electrical.phases import ALL_PHASES
from detailnet.distribution.electrical.sums import (
    Phasors,
    before,
    beyond,
    by_phase,
    least_by,
    root_places,
)
from detailnet.distribution.electrical.transformers import impedance_pu
from detailnet.scenario.catalogue import Catalogue, Conductor

PHASE_TURNS = np.exp(-2j * np.pi / 3 * np.arange(3))
SWEEPS = 5  # each leaves about a tenth of the error, within the usual limits
SPARE_PU = 1e-4  # above the limit, for the rounding of the flows that follow
COLLAPSED_PU = 0.5  # below it a load's current grows no further, so that a hopeless case ends


class Services(NamedTuple):
    """Buildings on a forest."""

    at: Ints  # the place of the pole
    phase: Ints  # in PHASE_NAMES
    peak_kw: Floats
    customers: Floats
    drop_ohm: Floats  # out and back


class DesignCase(NamedTuple):
    """LV trees with parents first, and a load for each phase of each building."""

    up: Ints
    ohms: Phasors  # of one wire of the line into each place; at a root, of its transformer
    volts: float  # nominal, from phase to neutral
    building: Ints  # the rest are by load
    at: Ints
    phase: Ints
    va: Phasors
    households: Floats
    drop_ohm: Floats

    @classmethod
    def of(cls, up: Ints, ohms: Phasors, services: Services, catalogue: Catalogue) -> "DesignCase":
        building, phase, peak_kw = split_by_phase(services)
        va_per_kw = 1000 * complex(1, np.tan(np.arccos(catalogue.power_factor)))
        return cls(
            up,
            ohms,
            catalogue.lv_volts / np.sqrt(3),
            building,
            services.at[building],
            phase,
            peak_kw * va_per_kw,
            services.customers[building].clip(min=1),
            services.drop_ohm[building],
        )

    def split(self, places_per_part: int) -> list[tuple["DesignCase", Ints, Ints]]:
        """Cases of whole trees, each with its places and its buildings in this one."""
        tree = root_places(self.up)
        part = (np.bincount(tree).cumsum() // places_per_part)[tree]
        parts = int(part.max(initial=-1)) + 1
        (places, place_bounds), (loads, load_bounds) = (
            group_rows(labels, parts) for labels in (part, part[self.at])
        )
        new_place, cases = np.full(len(tree) + 1, -1), []
        for own, rows in zip(
            np.split(places, place_bounds[1:-1]), np.split(loads, load_bounds[1:-1]), strict=True
        ):
            if len(rows):
                new_place[own] = np.arange(len(own))
                buildings, building = np.unique(self.building[rows], return_inverse=True)
                case = self._replace(
                    up=new_place[self.up[own]],
                    ohms=self.ohms[own],
                    building=building,
                    at=new_place[self.at[rows]],
                    phase=self.phase[rows],
                    va=self.va[rows],
                    households=self.households[rows],
                    drop_ohm=self.drop_ohm[rows],
                )
                cases.append((case, own, buildings))
        return cases

    def solve(self, source_pu: Floats) -> Phasors:
        """Each load's voltage [V] by backward and forward sweeps, given its source's at no load."""
        at_meter = at_source = source_pu[self.at] * self.volts * PHASE_TURNS[self.phase]
        own, mutual = self._own_and_mutual_ohms
        for _ in range(SWEEPS):
            amps = self.currents(at_meter)
            flow = beyond(self.up, by_phase(self.at, self.phase, amps, len(self.up)))
            drop = before(self.up, _coupled(own, mutual, flow))
            at_meter = at_source - drop[self.at, self.phase] - self.drop_ohm * amps
        return at_meter

    def currents(self, at_meter: Phasors) -> Phasors:
        """What each load draws at these voltages. [A]"""
        squared = (at_meter.real**2 + at_meter.imag**2).clip(min=(COLLAPSED_PU * self.volts) ** 2)
        return np.conj(self.va) * at_meter / squared

    def meter_pu(self, at_meter: Phasors) -> Floats:
        """Each building's voltage on its lowest phase, less the allowance for coinciding peaks."""
        # A household adds Re(z i / u) to a meter's drop, where u is the direction of its voltage
        # and z the impedance that they share. The square is (|z i|^2 + Re((z i / u)^2)) / 2.
        amps, magnitude = self.currents(at_meter), np.abs(at_meter)
        own, mutual = (before(self.up, ohms) for ohms in self._own_and_mutual_ohms)
        sizes = self._summed_squares(np.abs(own), np.abs(mutual), np.abs(amps))
        phasors = self._summed_squares(own, mutual, amps)
        path, with_drop = own[self.at], own[self.at] + self.drop_ohm
        sizes += (np.abs(with_drop * amps) ** 2 - np.abs(path * amps) ** 2) / self.households
        phasors += (with_drop**2 - path**2) * amps**2 / self.households
        variance = (sizes + (phasors * (magnitude / at_meter) ** 2).real) / 2
        volts = magnitude - COINCIDENCE * np.sqrt(variance.clip(min=0))
        buildings = int(self.building.max(initial=-1)) + 1
        return least_by(self.building, volts / self.volts, buildings).clip(min=0)

    @property
    def loop_ohm(self) -> Floats:
        """The impedance of a fault from phase to neutral at each place."""
        return np.abs(before(self.up, self._own_and_mutual_ohms[0]))

    @property
    def _own_and_mutual_ohms(self) -> tuple[Phasors, Phasors]:
        """What a phase's current meets, and what it shares with the others: the neutral."""
        neutral = np.where(self.up < 0, 0, self.ohms)
        return self.ohms + neutral, neutral

    def _summed_squares(self, own: np.ndarray, mutual: np.ndarray, amps: np.ndarray) -> np.ndarray:
        """For each load, the sum of (z i)^2 over all households, given z from source to place."""
        squares = by_phase(self.at, self.phase, amps**2 / self.households, len(self.up))
        own_step, mutual_step = (
            z**2 - np.where(self.up < 0, 0, z[self.up] ** 2) for z in (own, mutual)
        )
        added = _coupled(own_step, mutual_step, beyond(self.up, squares))
        return before(self.up, added)[self.at, self.phase]


def split_by_phase(services: Services) -> tuple[Ints, Ints, Floats]:
    """The building, phase and kW of each load: three for a building on all phases."""
    count = np.where(services.phase == ALL_PHASES, 3, 1)
    building = np.repeat(np.arange(len(count)), count)
    phase = services.phase[building]
    phase[phase == ALL_PHASES] = np.arange(np.count_nonzero(phase == ALL_PHASES)) % 3
    return building, phase, (services.peak_kw / count)[building]


def line_ohms(kinds: Sequence[Conductor], row: Ints, length_m: Floats, book: Catalogue) -> Phasors:
    """The impedance of one hot wire of each line."""
    per_km = [complex(book.hot_ohm_per_km(one), one.reactance_ohm_per_km) for one in kinds]
    return np.asarray(np.array(per_km)[row] * length_m / 1000)


def transformer_ohms(kva: Floats, catalogue: Catalogue) -> Phasors:
    """Of one phase, seen from LV. An infinite rating stands for a plant, which drops nothing."""
    return np.asarray(impedance_pu(kva, catalogue) * (catalogue.lv_volts**2 / 1000 / kva))


def needed_source_pu(source_pu: Floats, meter_pu: Floats, lowest_pu: float) -> Floats:
    """The source's voltage that would bring a meter to the limit, as loads keep their power."""
    more_current = np.maximum(meter_pu / max(lowest_pu, COLLAPSED_PU), 1)
    return lowest_pu + SPARE_PU + (source_pu - meter_pu) * more_current


def _coupled(own: np.ndarray, mutual: np.ndarray, by_wire: np.ndarray) -> np.ndarray:
    """On each phase, `own` times its value plus `mutual` times those of the other two."""
    total = by_wire[:, 0] + by_wire[:, 1] + by_wire[:, 2]
    return np.asarray((own - mutual)[:, None] * by_wire + (mutual * total)[:, None])
