"""Grid extension with shared lines, poles, and conductors that keep the voltage up."""

import numpy as np
import pandas as pd

from detailnet.core.arrays import Geometries, Ints
from detailnet.core.network import Extension, Network
from detailnet.core.raster import Raster
from detailnet.errors import InputError, first_few
from detailnet.routing.search.cost_surface import BEND_M, CostSurface
from detailnet.routing.tree.assembly import assemble, outcome
from detailnet.routing.tree.billing import settle_up
from detailnet.routing.tree.existing_network import read_existing
from detailnet.routing.tree.greedy import OneAtATime
from detailnet.routing.tree.growth import Growth, Poles
from detailnet.routing.tree.shared_lines import share_lines
from detailnet.routing.tree.voltage import Limits, by_price
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.routing import RoutingSettings


def extend_engineered(
    network: Network,
    targets: pd.DataFrame,
    grid: Geometries,
    cost: Raster,
    catalogue: Catalogue,
    settings: RoutingSettings,
    *,
    max_extension_m: float = np.inf,
    max_connections: float = np.inf,
    max_kw: float = np.inf,
    year: int = 0,
    ordinary_weight: float = 1.0,
) -> Extension:
    """Connect the settlements that can pay for a line alone, and then those that can together.

    Every feeder keeps within `settings.max_voltage_drop` of its tap and within its conductors'
    ampacity. A settlement pays for its spans, poles and terrain, and for any thicker conductor
    that its load calls for on this step's lines. A group shares its cost in proportion to its
    members' budgets. The arguments that are not described here are those of `extend_routed`.

    Parameters
    ----------
    network
        Its MV lines name a `conductor` of the catalogue, and its MV nodes carry their `load_kw`.
        A target that is one `settlement` node without a load is given its `peak_kw`.
    targets
        Budgets are in metres of ordinary line, each worth `catalogue.ordinary_mv_price_per_m`.

    Raises
    ------
    InputError
        If a given MV line's conductor is not in the catalogue.
    """
    poles = Poles(catalogue.mv_span_m, catalogue.mv_pole_price / catalogue.ordinary_mv_price_per_m)
    surface = CostSurface.of(cost, ordinary_weight, max(poles.price_m, BEND_M))
    names = [conductor.name for conductor in by_price(catalogue)]
    network = _with_loads(network, targets)
    given = read_existing(network, grid, surface, _conductor_rows(network.lines, names))
    limits = Limits.of_catalogue(catalogue, settings.max_voltage_drop, max_extension_m)
    growth = Growth(given, targets, surface, limits, (max_connections, max_kw), poles)
    extension = OneAtATime(growth)
    extension.run()
    groups = share_lines(extension) if settings.share_lines else []
    paid_m, bill = settle_up(growth, groups, catalogue, targets.index.to_numpy())
    grown = assemble(growth, targets.index, year, names)
    return Extension(grown, outcome(extension, targets.index, paid_m), bill)


def _with_loads(network: Network, targets: pd.DataFrame) -> Network:
    """The network with the peak of each target that has no layout on its one node."""
    nodes = network.nodes
    bare = (nodes["kind"] == "settlement") & ~(nodes["load_kw"] > 0)
    if not bare.any():
        return network
    peak_kw = nodes["settlement"].map(targets["peak_kw"])
    load_kw = nodes["load_kw"].mask(bare & peak_kw.notna(), peak_kw)
    return Network(nodes.assign(load_kw=load_kw), network.lines)


def _conductor_rows(lines: pd.DataFrame, names: list[str]) -> Ints:
    """The place among `names` of each MV line's conductor."""
    rows, is_mv = np.zeros(len(lines), np.int64), (lines["level"] != "lv").to_numpy()
    named = lines["conductor"][is_mv]
    found = named.map({name: row for row, name in enumerate(names)})
    if found.isna().any():
        raise InputError(
            f"MV lines have conductors that the catalogue lacks "
            f"({first_few(named[found.isna()].unique())}); "
            f"add them to catalogue.mv_conductors, or use one of {first_few(names)}"
        )
    rows[is_mv] = found
    return rows
