"""Grid extension along least-cost paths."""

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Geometries
from detailnet.core.network import Extension, Network
from detailnet.core.raster import Raster
from detailnet.routing.search.cost_surface import CostSurface
from detailnet.routing.tree.assembly import assemble, outcome
from detailnet.routing.tree.existing_network import read_existing
from detailnet.routing.tree.greedy import OneAtATime
from detailnet.routing.tree.growth import Growth
from detailnet.routing.tree.limits import Limits


def extend_routed(
    network: Network,
    targets: pd.DataFrame,
    grid: Geometries,
    cost: Raster,
    *,
    max_extension_m: float,
    max_connections: float = np.inf,
    max_kw: float = np.inf,
    year: int = 0,
    ordinary_weight: float = 1.0,
) -> Extension:
    """Connect the settlements that can each pay for a line, by the many-to-many Dijkstra.

    The cheapest line that is within its settlement's budget is built first and becomes a source
    at once (Sahlberg et al., 2026, section 2.3). A line is charged as drawn: its length in each
    cell times that cell's weight.

    Parameters
    ----------
    network
        What earlier steps built, which are the trees with a tap, and each target's own network:
        one node, or a layout at whose MV nodes a line may end.
    targets
        Indexed by settlement: `budget_m` (weighted metres; infinite to connect at any price),
        `connections` and `peak_kw`.
    grid
        The existing grid, as lines or points. [m]
    cost
        Weights of at least 1, infinite where no line may go.
    max_extension_m
        The most real metres along the network from the existing grid to a settlement. [m]
    max_connections, max_kw
        Caps on the sums over the settlements that get connected.
    year
        Written on the new lines.
    ordinary_weight
        The weight of ordinary ground, on which a metre of line is one weighted metre. [-]

    Returns
    -------
    Extension
        Its settlements also have `limited`: could pay for a line, but none within the limits.

    Raises
    ------
    InputError
        If the raster is not north-up with square cells, or has a weight that is NaN or below 1.

    Examples
    --------
    >>> import shapely
    >>> from affine import Affine
    >>> from pyproj import CRS
    >>> cost = Raster(np.full((40, 40), 2.0), Affine(50, 0, 0, 0, -50, 2000), CRS(32636))
    >>> village = Network.of_settlements([(1100, 500)])
    >>> targets = pd.DataFrame({"budget_m": [2500], "connections": 80, "peak_kw": 15})
    >>> grid = np.array([shapely.Point(100, 500)])
    >>> step = extend_routed(village, targets, grid, cost, max_extension_m=50_000)
    >>> step.settlements[["length_m", "charged_m"]].round().to_numpy().tolist()
    [[1000.0, 2000.0]]
    """
    surface = CostSurface.of(cost, ordinary_weight)
    given, limits = read_existing(network, grid, surface), Limits.of_distance(max_extension_m)
    growth = Growth(given, targets, surface, limits, (max_connections, max_kw))
    limited = _grow(growth)
    settlements = outcome(growth.connected, limited, targets.index, growth.paid_m())
    return Extension(assemble(growth, targets.index, year), settlements)


def _grow(growth: Growth) -> Bools:
    """Build all lines, and say whom a limit refused. The waves' memory is then given back."""
    extension = OneAtATime(growth)
    extension.run()
    return extension.limited()
