"""Grid extension with shared lines, poles, and conductors that keep the voltage up."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from detailnet.core.arrays import Geometries
from detailnet.core.batches import Mapper, map_serially
from detailnet.core.clearance import MvGround
from detailnet.core.network import Extension, Network, make_bill, stack
from detailnet.core.raster import Raster
from detailnet.routing.search.cost_surface import BEND_M, CostSurface
from detailnet.routing.tree.assembly import outcome
from detailnet.routing.tree.billing import Means, find_short, settle_up
from detailnet.routing.tree.clearing import led_clear
from detailnet.routing.tree.feeders import (
    added_stays,
    beside_lines,
    hanging_from,
    sized,
    taps_of,
    without_targets,
)
from detailnet.routing.tree.grid_features import GridFeatures
from detailnet.routing.tree.growth import Poles
from detailnet.routing.tree.limits import Limits, by_price, conductor_rows
from detailnet.routing.tree.passes import Passes
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.pole_kits import mv_kit
from detailnet.scenario.routing import RoutingSettings

LENGTHENING = 1.02  # allowed for in voltages, as leading a line clear makes it longer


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
    loss_price_per_kw: float = 0.0,
    grid_features: pd.DataFrame | None = None,
    ground: MvGround | Callable[[], MvGround] | None = None,
    count_stays: bool = False,
    off_grid_mv: pd.DataFrame | None = None,
    map_batches: Mapper = map_serially,
) -> Extension:
    """Connect the settlements that can pay for a line alone or together, and size the feeders.

    Every feeder keeps above 1 pu less `settings.max_voltage_drop`, and within its conductors'
    ampacity. A settlement pays for its spans, poles and terrain, and by its load for thicker
    conductors on the way to its tap. A group shares its cost in proportion to its members' budgets.

    Parameters
    ----------
    network
        Its MV lines name a `conductor` of the catalogue, and its MV nodes carry their `load_kw`
        and optionally the `min_voltage_pu` that they need. A target that is one `settlement` node
        without a load is given its `peak_kw`.
    targets
        Budgets are in metres of ordinary line, each worth `catalogue.ordinary_mv_price_per_m`.
        An optional `loss_price_per_kw` is the price at which each budget allowed for losses.
    grid, cost, max_extension_m, max_connections, max_kw, year, ordinary_weight
        As in `extend_routed`.
    catalogue
        The MV voltage, conductors and poles.
    settings
        The voltage limit, and whether lines are shared and sized again.
    loss_price_per_kw
        The capital that is worth spending to lose 1 kW less at the peak. Budgets are taken to
        allow for losing the share `settings.max_voltage_drop` of each load. [currency/kW]
    grid_features
        A row for each shape of `grid`: its spare `capacity_kw` and its `voltage_pu` at the peak,
        NaN if not known. Shapes with the same number in an optional `feature` share one capacity.
    ground
        The roofs that new lines keep clear of, and the places where no pole may stand. A function
        that gives them is called once the lines are routed.
    count_stays
        Bill bare poles and the stays that they need, in place of poles with the usual stays.
    off_grid_mv
        The MV spans that each `settlement` has if it stays off the grid, from `x0`, `y0` to `x1`,
        `y1`. With a `ground`, new lines keep apart from them. [m]
    map_batches
        Runs batches of work, on threads that share this process's memory. The result is the same.

    Returns
    -------
    Extension
        The rows of its bill with the part "network" are signed: they amend the metres of each
        conductor in settlements' own MV.

    Raises
    ------
    InputError
        If a given MV line's conductor is not in the catalogue.

    Examples
    --------
    A load of 2 MW loses less on a thicker conductor than the difference in price is worth:

    >>> import shapely
    >>> from affine import Affine
    >>> from pyproj import CRS
    >>> cost = Raster(np.ones((40, 40)), Affine(50, 0, 0, 0, -50, 2000), CRS(32636))
    >>> town = Network.of_settlements([(1100, 500)])
    >>> targets = pd.DataFrame({"budget_m": [2500], "connections": 8000, "peak_kw": 2000})
    >>> given = town, targets, np.array([shapely.Point(100, 500)]), cost
    >>> step = extend_engineered(*given, Catalogue(), RoutingSettings(), loss_price_per_kw=2000)
    >>> step.network.lines["conductor"].value_counts().to_dict()
    {'ACSR 70/11': 10}
    """
    poles = Poles(catalogue.mv_span_m, catalogue.mv_pole_price / catalogue.ordinary_mv_price_per_m)
    surface = CostSurface.of(cost, ordinary_weight, max(poles.price_m, BEND_M))
    names = [conductor.name for conductor in by_price(catalogue)]
    features = GridFeatures.of(grid_features, np.size(grid))
    rules = settings.max_voltage_drop, max_extension_m, loss_price_per_kw if settings.resize else 0
    limits = Limits.of_catalogue(catalogue, *rules, features.voltage_pu, features.capacity_kw)
    network = _with_loads(network, targets)
    cautious = limits.lengthened(LENGTHENING if ground else 1)
    passes = Passes(
        network, targets, grid, surface, cautious, poles, features, names, settings, map_batches
    )
    feeders, groups, connected, limited = passes.grow(max_connections, max_kw)
    if feeders is None:
        unpaid = outcome(connected, limited, targets.index, np.zeros((len(targets), 2)))
        return Extension(network, unpaid, make_bill())

    kit = mv_kit(catalogue)
    if ground:
        taps = taps_of(feeders)
        if off_grid_mv is not None:
            spans = off_grid_mv[~off_grid_mv["settlement"].isin(targets.index[connected])]
            ends = spans[["x0", "y0"]].to_numpy(float), spans[["x1", "y1"]].to_numpy(float)
            feeders = beside_lines(feeders, *ends)
        ground = ground() if callable(ground) else ground
        feeders = hanging_from(led_clear(feeders, ground, kit, surface, map_batches), taps)
    if not count_stays:
        kit = kit._replace(pole_price=catalogue.mv_pole_price, stay_price=0.0)
    feeders = sized(feeders, limits, map_batches)[0]
    feeders = feeders.assign(
        added_stays=added_stays(feeders, network, kit),
        given_conductor=np.append(conductor_rows(network.lines, names), 0)[feeders["line"]],
    )
    own_price = np.zeros(len(targets)) + targets.get("loss_price_per_kw", loss_price_per_kw)
    own_price_m = np.asarray(own_price) / catalogue.ordinary_mv_price_per_m
    means = Means(targets["budget_m"].to_numpy(float), np.where(settings.resize, own_price_m, 0))
    settlements = targets.index.to_numpy()
    paid_m, bill = settle_up(feeders, means, limits, groups, catalogue, kit, settlements)
    is_short = find_short(feeders, paid_m[:, 1], means, limits, groups)
    if is_short.any():
        feeders, connected = without_targets(feeders, is_short), connected & ~is_short
        paid_m[is_short], bill = 0, bill[~bill["settlement"].isin(settlements[is_short])]
    grown = passes.written(feeders, year)
    return Extension(grown, outcome(connected, limited, targets.index, paid_m), stack([bill]))


def _with_loads(network: Network, targets: pd.DataFrame) -> Network:
    """The network with the peak of each target that has no layout on its one node."""
    nodes = network.nodes
    bare = (nodes["kind"] == "settlement") & ~(nodes["load_kw"] > 0)
    if not bare.any():
        return network
    peak_kw = nodes["settlement"].map(targets["peak_kw"])
    load_kw = nodes["load_kw"].mask(bare & peak_kw.notna(), peak_kw)
    return Network(nodes.assign(load_kw=load_kw), network.lines)
