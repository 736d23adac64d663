"""The grid's feeders once all are routed: spanned, sized as a whole, and written as a network.

Feeders are one table, with a row for each node and the span that leads to it. Taps come first,
then each one's other rows, every row after its `parent`. A node keeps its label in the index when
the table is reordered.

Of the node: `x`, `y`, `own_kw`, `reserve`, `feature`, the given `node` row (NONE if new), and the
`target` that it belongs to if that was connected in this step.
Of the span: `length_m`, `weighted_m`, `conductor`, whether it is `standing`, and either the given
`line` row or the target that is its `builder`.
"""

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, Ints, sum_by
from detailnet.core.batches import Mapper, split_groups
from detailnet.core.network import Network, make_lines, make_nodes
from detailnet.core.poles import PoleKit, classify_poles
from detailnet.routing.tree.forest import BLANK, LIVE, NONE
from detailnet.routing.tree.growth import Growth
from detailnet.routing.tree.limits import Limits
from detailnet.routing.tree.rooted import depth_first, hang_from, root_of
from detailnet.routing.tree.voltage import NO_CHANGES, size_feeders

ROWS_AT_ONCE = 20_000
NEW_POLE = {"own_kw": 0.0, "reserve": 0.0, "feature": 0, "node": NONE, "target": NONE}
NO_SPAN = {
    "length_m": 0.0,
    "weighted_m": 0.0,
    "conductor": 0,
    "standing": False,
    "line": NONE,
    "builder": NONE,
}
_NODE_COLUMNS = ["x", "y", *NEW_POLE]


def grown_feeders(growth: Growth) -> pd.DataFrame:
    """All that is on the grid, in the table described above, but for its targets."""
    given, vertices = growth.given, growth.vertices[: growth.count]
    old, (node, line) = slice(len(given.node_rows)), np.full((2, len(vertices)), NONE)
    xy = growth.surface.to_map(np.column_stack([vertices["x"], vertices["y"]]))
    xy[old], node[old] = given.nodes[["x", "y"]], given.node_rows
    start, end = given.path.reshape(-1, 2).T
    line[np.where(vertices["parent"][end] == start, end, start)] = given.path_line[::2]
    copied = ("own_kw", "reserve", "feature", "length_m", "weighted_m", "conductor", "builder")
    table = pd.DataFrame({name: vertices[name] for name in copied}).assign(
        x=xy[:, 0], y=xy[:, 1], node=node, target=NONE, line=line
    )
    table["standing"] = vertices["standing"] & (line != NONE)
    table = table.assign(start=vertices["parent"], end=table.index)[vertices["state"] == LIVE]
    is_tap = table["start"] == NONE
    return _hang(table, table[~is_tap], table.index[is_tap])


def respanned(
    feeders: pd.DataFrame, dropped: Ints, poles: pd.DataFrame, spans: pd.DataFrame
) -> pd.DataFrame:
    """Feeders without the spans to some rows, and with further poles and spans.

    The spans name their nodes' labels as `start` and `end`. Poles left without a span go.
    """
    parent, kept = feeders["parent"].to_numpy(), np.ones(len(feeders), bool)
    kept[dropped] = False
    old = _spans(feeders)[kept[parent != NONE]]
    nodes = pd.concat([feeders[_NODE_COLUMNS], poles.assign(**NEW_POLE)])
    blank = {name: value for name, value in NO_SPAN.items() if name not in spans}
    return _hang(nodes, pd.concat([old, spans.assign(**blank)]), feeders.index[parent == NONE])


def with_taps(feeders: pd.DataFrame, taps: pd.DataFrame) -> pd.DataFrame:
    """Feeders with further, idle taps, given by their `x`, `y` and `feature` under new labels."""
    nodes = pd.concat(
        [feeders[_NODE_COLUMNS], taps.assign(**NEW_POLE | {"feature": taps["feature"]})]
    )
    return _hang(nodes, _spans(feeders), taps_of(feeders).append(taps.index))


def beside_lines(feeders: pd.DataFrame, start_xy: Floats, end_xy: Floats) -> pd.DataFrame:
    """Feeders with further spans that stand and join nothing, each as a feeder of its own."""
    start, end = feeders.index.max() + 1 + np.arange(2 * len(start_xy)).reshape(2, -1)
    ends = pd.DataFrame(np.vstack([start_xy, end_xy]), np.r_[start, end], ["x", "y"])
    nodes = pd.concat([feeders[_NODE_COLUMNS], ends.assign(**NEW_POLE | {"node": 0})])
    spans = pd.concat([_spans(feeders), pd.DataFrame({"start": start, "end": end, **NO_SPAN})])
    return _hang(nodes, spans, taps_of(feeders).append(pd.Index(start)))


def taps_of(feeders: pd.DataFrame) -> pd.Index:
    return feeders.index[feeders["parent"] == NONE]


def hanging_from(feeders: pd.DataFrame, taps: pd.Index) -> pd.DataFrame:
    """The feeders of some taps only."""
    return _hang(feeders, _spans(feeders), taps)


def without_idle_taps(feeders: pd.DataFrame) -> pd.DataFrame:
    """Feeders without the new taps from which no line leaves."""
    parent = feeders["parent"].to_numpy()
    is_needed = (feeders["node"] != NONE) | np.isin(np.arange(len(parent)), parent)
    return hanging_from(feeders, feeders.index[(parent == NONE) & is_needed])


def without_targets(feeders: pd.DataFrame, is_dropped: Bools) -> pd.DataFrame:
    """Feeders without some targets and the spans built for them, from which no others hang."""
    spans, is_dropped = _spans(feeders), np.append(is_dropped, False)
    goes = is_dropped[feeders["target"]] | is_dropped[feeders["builder"]]
    is_tap = (feeders["parent"] == NONE).to_numpy()
    return without_idle_taps(_hang(feeders, spans[~goes[~is_tap]], feeders.index[is_tap]))


def _spans(feeders: pd.DataFrame) -> pd.DataFrame:
    """The spans under the labels of the nodes that they lead to."""
    parent, labels = feeders["parent"].to_numpy(), feeders.index.to_numpy()
    return feeders[list(NO_SPAN)].assign(start=labels[parent], end=labels)[parent != NONE]


def _hang(nodes: pd.DataFrame, spans: pd.DataFrame, taps: pd.Index) -> pd.DataFrame:
    rows = nodes.index.get_indexer
    rooted = hang_from(rows(taps), rows(spans["start"]), rows(spans["end"]), len(nodes))
    rooted = depth_first(rooted)
    of_span = {
        name: np.append(spans[name].to_numpy(), blank)[rooted.edge]
        for name, blank in NO_SPAN.items()
    }
    table = nodes[_NODE_COLUMNS].take(rooted.node)
    return table.assign(parent=rooted.parent, tap=root_of(rooted.parent), **of_span)


def sized(
    feeders: pd.DataFrame, limits: Limits, map_batches: Mapper, changed: Ints | None = None
) -> tuple[pd.DataFrame, Floats]:
    """Choose every unbuilt span's conductor afresh, and add its `flow_kw` and `loss_kw`.

    Also returns, by tap, the drop beyond the limit that no conductors avoid. [pu]
    If only the feeders of some taps have `changed`, the others keep their conductors.
    """
    vertices = np.repeat(BLANK, len(feeders))
    for name in ("parent", "own_kw", "reserve", "feature", "length_m", "standing"):
        vertices[name] = feeders[name]
    # A thinner conductor would lose more, for which a nearly full feature may have no room.
    feature = vertices["feature"][feeders["tap"]]
    load_kw = sum_by(feature, feeders["own_kw"], len(limits.spare_kw))
    is_full = (load_kw > (1 - limits.max_drop) * limits.spare_kw)[feature]
    keeps = is_full | vertices["standing"]
    if changed is not None:
        keeps |= ~np.isin(feeders["tap"], changed)
    vertices["conductor"] = np.where(keeps, feeders["conductor"], 0)
    excess = np.zeros(np.count_nonzero(vertices["parent"] == NONE))
    bounds = len(excess) + np.searchsorted(feeders["tap"][len(excess) :], range(len(excess) + 1))
    map_batches(
        lambda run: size_feeders(vertices, limits, np.arange(*run), bounds, excess, NO_CHANGES),
        split_groups(bounds, ROWS_AT_ONCE),
    )
    conductor, flow_kw = vertices["conductor"].astype(np.int64), vertices["flow_kw"]
    loss_kw = limits.conductors["loss_per_kw2_m"][conductor] * flow_kw**2 * vertices["length_m"]
    return feeders.assign(conductor=conductor, flow_kw=flow_kw, loss_kw=loss_kw), excess


def as_network(
    feeders: pd.DataFrame, given: Network, settlements: Ints, conductors: list[str], year: int
) -> tuple[Network, Ints]:
    """The given network with the new taps, poles, spans and conductors; and each row's node id."""
    parent, node, line, builder = (
        feeders[name].to_numpy() for name in ("parent", "node", "line", "builder")
    )
    names = np.array(conductors, dtype=object)[feeders["conductor"]]
    strung = given.lines["conductor"].to_numpy(dtype=object, copy=True)
    strung[line[line != NONE]] = names[line != NONE]

    is_new, spans = node == NONE, np.flatnonzero(builder != NONE)
    ids = given.nodes.index.to_numpy()[node]
    ids[is_new] = given.new_ids(int(is_new.sum()))
    nodes = make_nodes(
        ids[is_new],
        x=feeders["x"][is_new],
        y=feeders["y"][is_new],
        settlement=settlements[payers(feeders)[is_new]],
        kind=np.where(parent[is_new] == NONE, "tap", "pole"),
    )
    lines = make_lines(
        from_node=ids[parent[spans]],
        to_node=ids[spans],
        settlement=settlements[builder[spans]],
        length_m=feeders["length_m"].to_numpy()[spans],
        weighted_m=feeders["weighted_m"].to_numpy()[spans],
        conductor=names[spans],
        year=year,
    )
    restrung = Network(given.nodes, given.lines.assign(conductor=strung))
    return restrung.joined(Network(nodes, lines)), ids


def payers(feeders: pd.DataFrame) -> Ints:
    """For each node, the builder of the new span to it, else of one from it, else NONE."""
    builder = feeders["builder"].to_numpy()
    payer, spans = np.full(len(feeders), NONE), np.flatnonzero(builder != NONE)
    payer[feeders["parent"].to_numpy()[spans]] = builder[spans]
    payer[spans] = builder[spans]
    return payer


def added_stays(feeders: pd.DataFrame, given: Network, kit: PoleKit) -> Ints:
    """For each node, the stays that it needs beyond those that it had, if it is a pole."""
    parent, node, line = (feeders[name].to_numpy() for name in ("parent", "node", "line"))
    xy, edges = feeders[["x", "y"]].to_numpy(), np.column_stack([parent, np.arange(len(parent))])
    before, after = (
        classify_poles(xy, edges[has], kit)[1] for has in (line != NONE, parent != NONE)
    )
    was_pole = np.append(given.nodes["kind"] == "pole", False)[node]
    is_new_pole = (node == NONE) & (parent != NONE)
    return np.select([is_new_pole, was_pole], [after, (after - before).clip(0)], 0)
