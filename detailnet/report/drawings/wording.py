"""What the drawings call each node."""

import numpy as np
import pandas as pd


def pole_labels(own: pd.DataFrame, poles: pd.DataFrame) -> list[str]:
    """``P12 tee``, or ``P12 on M3`` where LV hangs on an MV pole. Straight goes without saying."""
    mv = poles[poles["role"] != "lv_pole"]
    hosts = dict(zip(np.round(mv["at"].to_numpy(), 1), mv["name"], strict=True))
    labels = []
    for pole in own.itertuples():
        words = [pole.name]
        if pd.notna(pole.pole_class) and pole.pole_class != "straight":
            words.append(pole.pole_class)
        if pole.role == "lv_pole" and (host := hosts.get(np.round(pole.at, 1))):
            words.append(f"on {host}")
        labels.append(" ".join(words))
    return labels


def source_labels(nodes: pd.DataFrame) -> list[str]:
    """``T1 50 kVA, tap +2.5%``."""
    return [f"{node.name} {rating_of(node)}".strip() for node in nodes.itertuples()]


def rating_of(node: tuple) -> str:
    """The rating and tap of a row of `poles`, as far as the plan has them."""
    role, kva, tap = (getattr(node, name) for name in ("role", "rating_kva", "tap_boost"))
    words = []
    if role != "supply" and pd.notna(kva):
        words.append(f"{'with step-up ' if role == 'plant' else ''}{kva:g} kVA")
    if role == "transformer" and pd.notna(tap):
        words.append(f"tap {100 * tap:+.3g}%" if tap else "tap 0%")
    if role == "plant" and pd.notna(tap) and tap:
        words.append(f"voltage {100 * tap:+.3g}%")
    return ", ".join(words)
