"""The poles of a finished layout: their classes and stays, and those that LV and MV share."""

from dataclasses import replace

import numpy as np
import pandas as pd

from detailnet.core.kdtree import apart
from detailnet.core.network import Layout, stack
from detailnet.core.poles import with_pole_classes
from detailnet.distribution.electrical.bills import bill_of, count_items
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.distribution import DistributionSettings
from detailnet.scenario.pole_kits import lv_kit, mv_kit

ITEMS = ("LV pole", "MV pole", "LV stay", "MV stay")


def fit_poles(layout: Layout, settings: DistributionSettings, catalogue: Catalogue) -> Layout:
    """Give the nodes `pole_class`, `stays` and `on_mv_pole`, and bill poles and stays afresh."""
    kits = {"lv": lv_kit(catalogue, settings.max_span_m), "mv": mv_kit(catalogue)}
    network, count = layout.network, len(layout.settlements)
    for level, kit in kits.items():
        network = with_pole_classes(network, level, kit)
    nodes = network.nodes
    is_pole, is_mv = (nodes["kind"] == "pole").to_numpy(), (nodes["level"] == "mv").to_numpy()
    owner, stays, rows = nodes["settlement"].to_numpy(), nodes["stays"].to_numpy(), []
    place = pd.Series(apart(nodes[["x", "y"]].to_numpy(), owner) @ [1, 1j])
    shared = place.isin(place[is_pole & is_mv]).to_numpy() & is_pole & ~is_mv & settings.share_poles
    network = replace(network, nodes=nodes.assign(on_mv_pole=shared))

    for (level, kit), own in zip(kits.items(), (is_pole & ~is_mv, is_pole & is_mv), strict=True):
        quantities = {"pole": (~shared[own], kit.pole_price)}
        if kit.stay_price > 0:
            quantities["stay"] = stays[own], kit.stay_price
        rows += [
            count_items(owner[own], 0, quantity, [f"{level.upper()} {name}"], [price])
            for name, (quantity, price) in quantities.items()
        ]
    return replace(
        layout,
        network=network,
        bill=stack([bill_of(*rows), layout.bill[~layout.bill["item"].isin(ITEMS)]]),
        settlements=layout.settlements.assign(
            poles=np.bincount(owner[is_pole & ~shared], minlength=count)
        ),
    )
