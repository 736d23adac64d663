"""AC load flow of radial networks, balanced and phase by phase, by power-grid-model."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.network import Network
from detailnet.distribution.electrical.conductors import balanced_equivalent, conductor_rows
from detailnet.distribution.electrical.design_case import DesignCase
from detailnet.distribution.electrical.sums import Phasors, by_phase, least_by, root_places
from detailnet.scenario.catalogue import Catalogue

SHORTEST_M = 0.1  # a shorter line counts as this long, which keeps the equations well posed
LEAST_OHM = 1e-6  # and so does this, added to every line of the asymmetric flow
SOLVABLE_PU = 0.75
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
    source_pu: Floats | float = 1.0


def solve(circuit: Circuit) -> Flow:
    """Voltages, loadings and losses, with sources at their `source_pu` and loads of constant power.

    Loads so far beyond what their lines can deliver that there is no such solution are taken as
    constant impedances, which still shows where the voltage fails.
    """
    from power_grid_model.errors import PowerGridError

    nodes = len(circuit.load_kw)
    if not (len(circuit.sources) and len(circuit.edges)):
        voltage_pu = np.full(nodes, np.nan)
        voltage_pu[circuit.sources] = circuit.source_pu
        return Flow(voltage_pu, *np.full((2, len(circuit.edges)), np.nan))
    with suppress(PowerGridError):  # the quicker method, which fails sooner under heavy loads
        return _run(circuit, np.zeros(nodes, dtype=bool), "iterative_current")
    try:
        return _run(circuit, np.zeros(nodes, dtype=bool))
    except PowerGridError:
        eased = _run(circuit, np.ones(nodes, dtype=bool))
        return _run(circuit, eased.voltage_pu < COLLAPSING_PU)


def _buses(circuit: Circuit) -> Ints:
    """Each node's bus. Sources at 1 pu share bus 0, to spare the solver a set-up for each."""
    apart = np.ones(len(circuit.load_kw), dtype=bool)
    apart[circuit.sources] = np.not_equal(circuit.source_pu, 1)
    apart[circuit.edges[~apart[circuit.edges].any(axis=1)]] = True  # a line needs two buses
    return np.cumsum(apart) * apart


def _run(circuit: Circuit, as_impedance: Bools, method: str = "newton_raphson") -> Flow:
    from power_grid_model import ComponentType as Part
    from power_grid_model import LoadGenType

    bus = _buses(circuit)
    loaded = np.flatnonzero(circuit.load_kw * (bus > 0))
    km = circuit.length_m.clip(min=SHORTEST_M) / 1000
    watts, (start, end) = 1000 * circuit.load_kw[loaded], bus[circuit.edges.T]
    resistance, reactance, amps = circuit.conductors.T
    held, held_pu = np.union1d(0, bus[circuit.sources]), np.ones(bus.max() + 1)
    held_pu[bus[circuit.sources]] = circuit.source_pu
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
        Part.source: {"node": held, "status": 1, "u_ref": held_pu[held], "sk": STIFF_SOURCE_VA},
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
    wanted: dict[Part, Any] = {
        Part.node: ["energized", "u_pu"],
        Part.line: ["energized", "loading", "i_from"],
    }
    result = _model(tables).calculate_power_flow(
        calculation_method=method,
        error_tolerance=1e-7,
        max_iterations=30,
        output_component_types=wanted,
    )
    nodes, lines = result[Part.node], result[Part.line]
    live = np.where(lines["energized"], 1.0, np.nan)
    loss_kw = 3 * lines["i_from"] ** 2 * resistance * km / 1000
    voltage_pu = np.where(nodes["energized"], nodes["u_pu"], np.nan)[bus]
    return Flow(voltage_pu, live * lines["loading"], live * loss_kw)


def _model(tables: dict[Any, dict[str, Any]]) -> Any:
    """A power-grid-model from the columns of each kind of part, the first of which is an array."""
    from power_grid_model import PowerGridModel, initialize_array

    data, first_id = {}, 0
    for part, columns in tables.items():
        rows = np.size(next(iter(columns.values())))
        data[part] = table = initialize_array("input", part, rows)
        for name, values in {"id": first_id + np.arange(rows), **columns}.items():
            table[name] = values
        first_id += rows
    return PowerGridModel(data)


def solve_phases(case: DesignCase, source_pu: Floats) -> Phasors:
    """Each load's voltage at its meter [V], by the asymmetric flow.

    Service drops are outside that model, and the case's own sweeps give their currents. Those
    sweeps also stand for a tree whose voltage collapses.
    """
    from power_grid_model import ComponentType as Part
    from power_grid_model import LoadGenType

    swept, is_root = case.solve(source_pu), case.up < 0
    amps, places = case.currents(swept), len(case.up)
    tree = root_places(case.up)[case.at]
    holds = least_by(tree, np.abs(swept), places)[tree] > SOLVABLE_PU * case.volts
    # All trees hang on one bus at 1 pu, each with its powers scaled to its own source's voltage.
    va = np.where(holds, case.va + case.drop_ohm * np.abs(amps) ** 2, 0)
    va = by_phase(case.at, case.phase, va / source_pu[case.at] ** 2, places)
    loaded, ohms = np.unique(case.at), case.ohms + LEAST_OHM
    zero_sequence = np.where(is_root, ohms, 4 * ohms)  # a phase, and three times the neutral
    tables: dict[Any, dict[str, Any]] = {
        Part.node: {"u_rated": np.full(places + 1, np.sqrt(3) * case.volts)},
        Part.line: {
            "from_node": case.up + 1,
            "to_node": np.arange(places) + 1,
            **{"r1": ohms.real, "x1": ohms.imag, "c1": 0, "tan1": 0},
            **{"r0": zero_sequence.real, "x0": zero_sequence.imag, "c0": 0, "tan0": 0},
            **{"from_status": 1, "to_status": 1},
        },
        Part.source: {"node": [0], "status": 1, "u_ref": 1, "sk": STIFF_SOURCE_VA},
        Part.asym_load: {
            "node": loaded + 1,
            "status": 1,
            "type": LoadGenType.const_power,
            "p_specified": va[loaded].real,
            "q_specified": va[loaded].imag,
        },
    }
    buses = _model(tables).calculate_power_flow(
        symmetric=False,
        calculation_method="iterative_current",
        error_tolerance=1e-6,
        max_iterations=200,
        output_component_types={Part.node: ["u", "u_angle"]},
    )[Part.node]
    size, angle = (buses[name][case.at + 1, case.phase] for name in ("u", "u_angle"))
    at_pole = source_pu[case.at] * size * np.exp(1j * angle)
    return np.where(holds, at_pole - case.drop_ohm * amps, swept)


def solve_mv(network: Network, catalogue: Catalogue) -> Network:
    """Fill in the voltages, loadings and losses of all MV, inside settlements and between them.

    Each tree is fed from its `plant` at 1 pu, or from its `tap` at that node's `voltage_pu` (1 if
    empty). Its other nodes draw their `load_kw` all at once. The flow is power-grid-model's.

    Parameters
    ----------
    network
        Its MV lines have a `length_m` [m] and a `conductor`, and its nodes a `load_kw` [kW].
    catalogue
        Gives the conductors, the MV voltage and the power factor.

    Returns
    -------
    Network
        With `voltage_pu` [-] on MV nodes, and `loading` [-] and `loss_kw` [kW] on MV lines. A tree
        without a source gets NaN. LV is left as it is.

    Examples
    --------
    >>> from detailnet.core.network import Network, make_lines, make_nodes
    >>> from detailnet.scenario.catalogue import Catalogue
    >>> nodes = make_nodes([0, 1], kind=["tap", "transformer"], load_kw=[0, 1000])
    >>> line = make_lines(from_node=[0], to_node=[1], length_m=20_000, conductor="ACSR 34/6")
    >>> solve_mv(Network(nodes, line), Catalogue()).nodes["voltage_pu"].round(3).tolist()
    [1.0, 0.978]
    """
    nodes, lines = network.nodes.copy(), network.lines.copy()
    is_mv = lines["level"].isin(["mv", "extension"]).to_numpy()
    row = conductor_rows(lines["conductor"][is_mv], catalogue, "mv")
    edges = np.column_stack(network.line_ends())[is_mv]
    members = np.union1d(edges, np.flatnonzero(nodes["level"] == "mv"))
    is_source = nodes["kind"].isin(["tap", "plant"]).to_numpy()[members]
    source_pu = nodes["voltage_pu"].where(nodes["kind"] == "tap").fillna(1).to_numpy()[members]
    flow = solve(
        Circuit(
            1000 * catalogue.mv_kv,
            catalogue.power_factor,
            np.where(is_source, 0, nodes["load_kw"].fillna(0).to_numpy()[members]),
            np.flatnonzero(is_source),
            np.searchsorted(members, edges),
            lines["length_m"].to_numpy(dtype=float)[is_mv],
            balanced_equivalent(catalogue.mv_conductors, catalogue)[row],
            source_pu[is_source].round(6),  # as a tap that has been solved before is a hair off
        )
    )
    nodes.loc[nodes.index[members], "voltage_pu"] = flow.voltage_pu
    lines.loc[is_mv, "loading"] = flow.loading
    lines.loc[is_mv, "loss_kw"] = flow.loss_kw
    return replace(network, nodes=nodes, lines=lines)
