"""Balanced AC load flow of radial networks, by power-grid-model."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.network import Network
from detailnet.distribution.electrical.conductors import balanced_equivalent
from detailnet.errors import InputError, first_few
from detailnet.scenario.catalogue import Catalogue

SHORTEST_M = 0.1  # a shorter line counts as this long, which keeps the equations well posed
STIFF_SOURCE_VA = 1e16
COLLAPSING_PU = 0.85  # under loads of constant impedance; those of constant power may not solve


class Flow(NamedTuple):
    voltage_pu: Floats  # by node; NaN where no source reaches
    loading: Floats  # by line, as is the loss
    loss_kw: Floats


class Circuit(NamedTuple):
    """Trees at one voltage."""

    volts: float
    power_factor: float
    load_kw: Floats  # by node
    sources: Ints
    edges: Ints
    length_m: Floats
    conductors: Floats  # by line, from `balanced_equivalent`


def solve(circuit: Circuit) -> Flow:
    """Voltages, loadings and losses, with each source at 1 pu and loads of constant power.

    Loads so far beyond what their lines can deliver that there is no such solution are taken as
    constant impedances, which still shows where the voltage fails.
    """
    from power_grid_model.errors import PowerGridError

    nodes = len(circuit.load_kw)
    if not (len(circuit.sources) and len(circuit.edges)):
        voltage_pu = np.where(np.isin(np.arange(nodes), circuit.sources), 1.0, np.nan)
        return Flow(voltage_pu, *np.full((2, len(circuit.edges)), np.nan))
    try:
        return _run(circuit, np.zeros(nodes, dtype=bool))
    except PowerGridError:
        eased = _run(circuit, np.ones(nodes, dtype=bool))
        return _run(circuit, eased.voltage_pu < COLLAPSING_PU)


def _buses(circuit: Circuit) -> Ints:
    """Each node's bus. Sources share bus 0, which spares the solver its set-up for every tree."""
    apart = np.ones(len(circuit.load_kw), dtype=bool)
    apart[circuit.sources] = False
    apart[circuit.edges[~apart[circuit.edges].any(axis=1)]] = True  # a line needs two buses
    return np.cumsum(apart) * apart


def _run(circuit: Circuit, as_impedance: Bools) -> Flow:
    from power_grid_model import ComponentType as Part
    from power_grid_model import LoadGenType, PowerGridModel, initialize_array

    bus = _buses(circuit)
    loaded = np.flatnonzero(circuit.load_kw * (bus > 0))
    km = circuit.length_m.clip(min=SHORTEST_M) / 1000
    watts, (start, end) = 1000 * circuit.load_kw[loaded], bus[circuit.edges.T]
    resistance, reactance, amps = circuit.conductors.T
    tables = {
        Part.node: {"u_rated": np.full(bus.max() + 1, circuit.volts)},
        Part.line: {
            "from_node": start,
            "to_node": end,
            "r1": resistance * km,
            "x1": reactance * km,
            "i_n": amps,
            **{"from_status": 1, "to_status": 1, "c1": 0, "tan1": 0},
        },
        Part.source: {
            "node": np.union1d(0, bus[circuit.sources]),
            "status": 1,
            "u_ref": 1,
            "sk": STIFF_SOURCE_VA,
        },
        Part.sym_load: {
            "node": bus[loaded],
            "status": 1,
            "type": np.where(
                as_impedance[loaded], LoadGenType.const_impedance, LoadGenType.const_power
            ),
            "p_specified": watts,
            "q_specified": watts * np.tan(np.arccos(circuit.power_factor)),
        },
    }
    data, first_id = {}, 0
    for part, columns in tables.items():
        rows = np.size(next(iter(columns.values())))
        data[part] = table = initialize_array("input", part, rows)
        for name, values in {"id": first_id + np.arange(rows), **columns}.items():
            table[name] = values
        first_id += rows
    wanted: dict[Part, Any] = {
        Part.node: ["energized", "u_pu"],
        Part.line: ["energized", "loading", "i_from"],
    }
    result = PowerGridModel(data).calculate_power_flow(
        error_tolerance=1e-7, max_iterations=30, output_component_types=wanted
    )
    nodes, lines = result[Part.node], result[Part.line]
    live = np.where(lines["energized"], 1.0, np.nan)
    loss_kw = 3 * lines["i_from"] ** 2 * resistance * km / 1000
    voltage_pu = np.where(nodes["energized"], nodes["u_pu"], np.nan)[bus]
    return Flow(voltage_pu, live * lines["loading"], live * loss_kw)


def solve_mv(network: Network, catalogue: Catalogue) -> Network:
    """Fill in the voltages, loadings and losses of all MV, inside settlements and between them.

    Each tree is fed at 1 pu from its `tap` or `plant`, and its other nodes draw their `load_kw`
    all at once. A tree without a source gets NaN. LV is left as it is.
    """
    nodes, lines = network.nodes.copy(), network.lines.copy()
    is_mv = lines["level"].isin(["mv", "extension"]).to_numpy()
    names = lines["conductor"][is_mv]
    row = names.map({one.name: row for row, one in enumerate(catalogue.mv_conductors)})
    if row.isna().any():
        raise InputError(
            f"MV lines use conductors that catalogue.mv_conductors lacks: "
            f"{first_few(names[row.isna()].unique())}; add them there"
        )
    edges = np.column_stack(network.line_ends())[is_mv]
    members = np.union1d(edges, np.flatnonzero(nodes["level"] == "mv"))
    is_source = nodes["kind"].isin(["tap", "plant"]).to_numpy()[members]
    flow = solve(
        Circuit(
            1000 * catalogue.mv_kv,
            catalogue.power_factor,
            np.where(is_source, 0, nodes["load_kw"].fillna(0).to_numpy()[members]),
            np.flatnonzero(is_source),
            np.searchsorted(members, edges),
            lines["length_m"].to_numpy(dtype=float)[is_mv],
            balanced_equivalent(catalogue.mv_conductors, catalogue)[row.to_numpy(dtype=np.int64)],
        )
    )
    nodes.loc[nodes.index[members], "voltage_pu"] = flow.voltage_pu
    lines.loc[is_mv, "loading"] = flow.loading
    lines.loc[is_mv, "loss_kw"] = flow.loss_kw
    return replace(network, nodes=nodes, lines=lines)
