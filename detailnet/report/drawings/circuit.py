"""A site's network reduced to the tree of a single-line diagram."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from detailnet.report.drawings.tables import layout_to_draw
from detailnet.site.layout import SiteLayout


@dataclass(eq=False)
class CircuitPart:
    """A supply, plant, transformer, tee on MV, or an LV `section` from a fuse to the next fuses.

    Attributes
    ----------
    node, span
        Its row of the layout's `poles`, and the row of `spans` that leads there. A section's are
        its first. A section with no span is the drops that leave a transformer or plant itself.
    cable_m
        By conductor: a section's own LV, or the MV from the part before.
    meters, lowest
        By phase, and the least voltage with its pole, over all the LV that it feeds.
    """

    role: str
    node: Any
    span: Any = None
    cable_m: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    meters: Counter[str] = field(default_factory=Counter)
    lowest: tuple[float, str] = (np.inf, "")
    fed: list["CircuitPart"] = field(default_factory=list)
    size: int = 1  # the parts from here on


def circuits_of(layout: SiteLayout) -> list[CircuitPart]:
    """The root of each tree. The layout's poles come in walking order, so parents come first."""
    layout = layout_to_draw(layout)
    span_to = {span.to_name: span for span in layout.spans.itertuples()}
    onward = Counter(layout.spans["from_name"][layout.spans["level"] != "lv"])
    part_at: dict[str, CircuitPart] = {}
    made: list[tuple[CircuitPart, CircuitPart | None]] = []
    for node in layout.poles.itertuples():
        span, before = span_to.get(node.name), part_at.get(node.fed_from)
        if span is None or before is None:
            part = CircuitPart("plant" if node.role == "plant" else "supply", node)
            made.append((part, None))
            if node.role == "transformer":  # the line that reaches it is not the site's own
                supply, part = part, CircuitPart("transformer", node)
                made.append((part, supply))
        elif span.level == "lv":
            part = before
            if before.role != "section" or pd.notna(span.fuse_a):
                part = CircuitPart("section", node, span)
                made.append((part, before))
        else:
            part = before
            if before.role != "run":
                part = CircuitPart("run", node, span)
                made.append((part, before))
            part.node = node
            if node.role != "mv_pole":
                part.role = node.role
            elif onward[node.name] != 1:
                part.role = "tee" if onward[node.name] else "end"
        if span is not None:
            part.cable_m[span.conductor if pd.notna(span.conductor) else ""] += span.length_m
        part_at[node.name] = part

    direct: dict[str, CircuitPart] = {}
    for meter in layout.buildings[layout.buildings["pole"].notna()].itertuples():
        part = part_at[meter.pole]
        if part.role != "section":
            if meter.pole not in direct:
                direct[meter.pole] = CircuitPart("section", part.node)
                made.append((direct[meter.pole], part))
            part = direct[meter.pole]
        part.meters[meter.phase if pd.notna(meter.phase) else ""] += 1
        if pd.notna(meter.voltage_pu):
            part.lowest = min(part.lowest, (meter.voltage_pu, meter.pole))

    for part, before in reversed(made):
        if before is not None:
            before.fed.insert(0, part)
            before.size += part.size
            if part.role == "section":
                before.meters.update(part.meters)
                before.lowest = min(before.lowest, part.lowest)
    return sorted((part for part, before in made if before is None), key=lambda part: -part.size)
