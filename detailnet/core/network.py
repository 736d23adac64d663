"""Networks and bills of quantities, as the stages hand them to one another.

Coordinates are metres in the plan's CRS. `settlement` is a row of the settlement table, from 0.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from detailnet.core.arrays import Bools, Floats, Geometries, Ints, sum_by

_ABOVE_LAYOUT_IDS = 2**40

NODE_COLUMNS: dict[str, Any] = {
    "x": np.nan,
    "y": np.nan,
    "settlement": -1,
    "kind": "pole",  # pole, transformer, plant, retired_plant, tap, junction or settlement
    "level": "mv",  # "mv" where an MV line may end, else "lv"
    "load_kw": 0.0,  # drawn at the peak: by a pole's customers, or by a transformer from MV
    "voltage_pu": np.nan,
    "rating_kva": np.nan,
    "loading": np.nan,
}
LINE_COLUMNS: dict[str, Any] = {
    "from_node": -1,
    "to_node": -1,
    "settlement": -1,
    "level": "extension",  # lv, mv (inside a settlement) or extension
    "length_m": np.nan,
    "weighted_m": np.nan,  # an extension's length times the terrain's weight
    "conductor": None,
    "loading": np.nan,
    "loss_kw": np.nan,
    "year": -1,
    "geometry": None,  # None for a straight line between the two nodes
}
BILL_COLUMNS: dict[str, Any] = {
    "settlement": -1,
    "part": "network",  # plant, network, connections or extension
    "item": "",
    "unit": "",
    "quantity": 0.0,
    "unit_price": 0.0,
}


def _columns(defaults: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """Fill a table's missing columns, so that every stage returns the same ones."""
    rows = max((len(value) for value in given.values() if np.ndim(value)), default=0)
    columns = {}
    for name, default in {**defaults, **dict.fromkeys(given.keys() - defaults.keys())}.items():
        dtype = type(default) if isinstance(default, int | float) else object
        value = np.asarray(given.get(name, default), dtype=dtype if name in defaults else None)
        columns[name] = value if value.ndim else value.repeat(rows)
    return columns


def make_nodes(node_id: Any = (), **columns: Any) -> pd.DataFrame:
    """A node table indexed by `node_id`, from arrays or single values."""
    filled = _columns({"node_id": -1, **NODE_COLUMNS}, {"node_id": node_id, **columns})
    index = pd.Index(filled.pop("node_id"), name="node_id", copy=True)
    return pd.DataFrame(filled, index)


def make_lines(**columns: Any) -> pd.DataFrame:
    """A line table from arrays or single values."""
    return pd.DataFrame(_columns(LINE_COLUMNS, columns))


def make_bill(**columns: Any) -> pd.DataFrame:
    """Rows of a bill of quantities from arrays or single values, without the empty ones."""
    filled = _columns(BILL_COLUMNS, columns)
    rows = np.flatnonzero(filled["quantity"] != 0)
    return pd.DataFrame({name: values[rows] for name, values in filled.items()}, copy=False)


def stack(tables: Iterable[pd.DataFrame], *, renumber: bool = True) -> pd.DataFrame:
    """Tables one below another. There must be one, but it may be empty.

    Column by column, because `pandas.concat` looks at every cell of a column that is all None.
    """
    tables = list(tables)
    tables = [table for table in tables if len(table)] or tables[:1]
    names = dict.fromkeys(name for table in tables for name in table.columns)
    index = tables[0].index.append([table.index for table in tables[1:]])
    columns = {name: _stacked_column(tables, name) for name in names}
    return pd.DataFrame(columns, pd.RangeIndex(len(index)) if renumber else index, copy=False)


def _stacked_column(tables: list[pd.DataFrame], name: str) -> Any:
    parts = [table[name] if name in table else pd.Series(np.nan, table.index) for table in tables]
    if all(isinstance(part.dtype, np.dtype) and part.dtype == parts[0].dtype for part in parts):
        return np.concatenate([part.to_numpy() for part in parts])
    return pd.concat(parts, ignore_index=True).array


def bill_totals(bill: pd.DataFrame, settlements: int) -> Floats:
    """What each settlement's rows of a bill add up to."""
    return sum_by(bill["settlement"], bill["quantity"] * bill["unit_price"], settlements)


@dataclass(frozen=True)
class Network:
    """A forest. Lines name nodes by `node_id`, which survives joining and selecting.

    Layouts number their nodes from 0 up; grid extension numbers its own from -1 down.

    Parameters
    ----------
    nodes
        Indexed by `node_id`, with `x` and `y` [m] and the other `NODE_COLUMNS`.
    lines
        `from_node`, `to_node`, `length_m` and the other `LINE_COLUMNS`.

    Examples
    --------
    >>> Network.of_settlements([(0, 0), (900, 400)]).nodes["settlement"].tolist()
    [0, 1]
    """

    nodes: pd.DataFrame
    lines: pd.DataFrame

    @classmethod
    def empty(cls) -> "Network":
        return cls(make_nodes(), make_lines())

    @classmethod
    def of_settlements(
        cls, xy: ArrayLike, settlements: ArrayLike | None = None, kind: str = "settlement"
    ) -> "Network":
        """One node for each settlement without a layout. By default they count from 0."""
        x, y = np.reshape(xy, (-1, 2)).T
        rows = np.arange(len(x)) if settlements is None else np.asarray(settlements)
        nodes = make_nodes(_ABOVE_LAYOUT_IDS + rows, x=x, y=y, settlement=rows, kind=kind)
        return cls(nodes, make_lines())

    def joined(self, *others: "Network") -> "Network":
        """This network beside others whose node ids differ from its own."""
        parts = [self, *others]
        nodes = stack((part.nodes for part in parts), renumber=False)
        return Network(nodes, stack(part.lines for part in parts))

    def keeping(self, kept_nodes: Bools) -> "Network":
        """The marked nodes and the lines between them."""
        start, end = self.line_ends()
        lines = self.lines.take(np.flatnonzero(kept_nodes[start] & kept_nodes[end]))
        lines.index = pd.RangeIndex(len(lines))
        return Network(self.nodes[kept_nodes], lines)

    def line_ends(self) -> tuple[Ints, Ints]:
        """The row in `nodes` of each line's two ends."""
        rows = self.nodes.index.get_indexer
        return rows(self.lines["from_node"]), rows(self.lines["to_node"])

    def trees(self) -> Ints:
        """For each node, the number of the tree that holds it."""
        shape = (len(self.nodes),) * 2
        graph = coo_matrix((np.ones(len(self.lines)), self.line_ends()), shape=shape)
        return np.asarray(connected_components(graph, directed=False)[1])

    def on_grid(self) -> Bools:
        """For each node, whether its tree has a tap on the existing grid."""
        trees = self.trees()
        return np.isin(trees, trees[(self.nodes["kind"] == "tap").to_numpy()])

    def new_ids(self, count: int) -> Ints:
        """Unused negative ids, for the nodes that grid extension adds."""
        return int(self.nodes.index.to_numpy().min(initial=0)) - 1 - np.arange(count)

    def line_geometries(self) -> Geometries:
        """Each line as drawn."""
        drawn = self.lines["geometry"].to_numpy(dtype=object, copy=True)
        straight = shapely.is_missing(drawn)
        xy = self.nodes[["x", "y"]].to_numpy()
        start, end = self.line_ends()
        drawn[straight] = shapely.linestrings(np.stack([xy[start], xy[end]], axis=1)[straight])
        return drawn


@dataclass(frozen=True)
class Layout:
    """Every settlement's own network for one kind of supply: the grid, or a plant.

    Attributes
    ----------
    building_node
        The `node_id` of each building's pole, or -1 where the building was trimmed.
    bill
        Poles, cable, drops and transformers, undiscounted.
    settlements
        A row for each: `lv_m`, `mv_m`, `drop_m`, `poles`, `transformers`, `loss_share` (of the
        yearly energy sent in; NaN where not computed) and `problem` (the limit that no design
        met, and where; else empty).
    services
        At `engineered`, a row for each building: its `phase` (A, B, C or ABC; None if trimmed),
        and the `drop_cables` that its service has side by side.
    """

    network: Network
    building_node: Ints
    bill: pd.DataFrame
    settlements: pd.DataFrame
    services: pd.DataFrame | None = None


@dataclass(frozen=True)
class Extension:
    """The outcome of one step of grid extension.

    Attributes
    ----------
    network
        The network that was given, with the new taps, junctions, poles and lines.
    settlements
        On the index of the targets: `connected`, `island` (joined to others but to no source),
        `length_m` (real metres of new line that it pays for) and `charged_m` (the metres of
        ordinary MV line that cost the same).
    bill
        The new lines item by item, where the algorithm chooses conductors.
    """

    network: Network
    settlements: pd.DataFrame
    bill: pd.DataFrame | None = None
