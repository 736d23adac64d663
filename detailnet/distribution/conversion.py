"""A mini-grid's network once the grid has come."""

from dataclasses import replace

import numpy as np

from detailnet.core.arrays import sum_by
from detailnet.core.network import Layout, Network, make_lines, make_nodes, stack
from detailnet.distribution.electrical.bills import bill_of, count_items
from detailnet.distribution.electrical.fuses import bill_fuses
from detailnet.distribution.electrical.transformers import (
    LossPrices,
    bill_transformers,
    choose_transformers,
)
from detailnet.scenario.catalogue import Catalogue

BESIDE_M = 0.9  # within the clearance that the plant has kept from walls and banks


def retire_plants(layout: Layout, catalogue: Catalogue | None) -> Layout:
    """Take every plant out of service, keeping all poles and lines.

    Where a plant fed LV itself, a transformer from the `catalogue` takes its place at the head of
    those feeders, so their voltages stay as designed: the one in `grid_kva`, if the layout was made
    ready for the grid. The paper's layouts have no such plant.
    """
    nodes, lines = layout.network.nodes.copy(), layout.network.lines
    is_plant = (nodes["kind"] == "plant").to_numpy()
    ends = np.concatenate([end[lines["level"] == "lv"] for end in layout.network.line_ends()])
    feeds_lv = np.isin(np.arange(len(nodes)), ends) | nodes.index.isin(layout.building_node)
    nodes.loc[is_plant, ["kind", "rating_kva", "loading"]] = "retired_plant", np.nan, np.nan
    heads = nodes.index[is_plant & feeds_lv]
    if catalogue is None:
        return replace(layout, network=Network(nodes, lines))

    kva = nodes.loc[heads, "load_kw"].to_numpy() / catalogue.power_factor
    planned_kva = nodes.reindex(heads, columns=["grid_kva"])["grid_kva"].to_numpy()
    none, may_bank = np.zeros(len(kva)), np.ones(len(kva), dtype=bool)
    least_kva = np.fmax(kva, planned_kva)
    banks = choose_transformers(least_kva, none, LossPrices(none, none), may_bank, catalogue)
    nodes.loc[heads, ["kind", "level"]] = "transformer", "mv"
    nodes.loc[heads, "rating_kva"], nodes.loc[heads, "loading"] = banks.kva, kva / banks.kva

    x, y, settlement = (nodes.loc[heads, name].to_numpy() for name in ("x", "y", "settlement"))
    ids = nodes.index.to_numpy().max(initial=-1) + 1 + np.arange(len(heads))
    cable = min(catalogue.lv_conductors, key=lambda one: one.price_per_m)
    protected = "fuse_a" in lines and lines["fuse_a"].notna().any()
    fuse_a = np.full(len(heads), min(catalogue.fuse_ratings_a) if protected else np.nan)
    link = {"settlement": settlement, "level": "lv"}
    retired = Network(
        make_nodes(ids, x=x + BESIDE_M, y=y, kind="retired_plant", voltage_pu=1.0, **link),
        make_lines(
            from_node=heads,
            to_node=ids,
            length_m=BESIDE_M,
            conductor=cable.name,
            loading=0.0,
            loss_kw=0.0,
            fuse_a=fuse_a,
            **link,
        ),
    )
    bill = bill_of(
        *bill_transformers(settlement, banks, ~may_bank, catalogue, protected=protected),
        bill_fuses(settlement, fuse_a, np.full(len(heads), cable.phases), catalogue),
        count_items(settlement, 0, BESIDE_M, [cable.name], [cable.price_per_m], "m"),
    )

    table = layout.settlements.copy()
    added = sum_by(settlement, np.ones(len(heads)), len(table))
    # Energy that passed no transformer now passes one. Behind a step-up the loss is left as it was.
    kept = 1 - catalogue.transformer_loss_share * (table["transformers"] == 0)
    table["loss_share"] = 1 - (1 - table["loss_share"]) * kept
    table["transformers"] += sum_by(settlement, banks.units, len(table))
    table["lv_m"] += added * BESIDE_M
    network = Network(nodes, lines).joined(retired)
    return replace(layout, network=network, bill=stack([layout.bill, bill]), settlements=table)
