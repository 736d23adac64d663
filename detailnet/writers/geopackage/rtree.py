"""A spatial index packed in one go, as the three tables in which SQLite keeps an R*Tree.

Inserting a box takes SQLite several times as long as inserting its row. Here the boxes are
sorted into full nodes, level by level (Sort-Tile-Recursive; Leutenegger et al., 1997).
"""

import math

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.writers.geopackage.columns import INTEGER, Column, record_column

ROOT = 1
_HEADER_BYTES = 4
_CELL = np.dtype([("id", ">i8"), ("box", ">f4", 4)])  # west, east, south, north


def packed_rtree(ids: Ints, bounds: Floats, node_bytes: int) -> dict[str, tuple[Ints, Column]]:
    """The ids and the one other column of the tables `node`, `rowid` and `parent`.

    `bounds` has the rows west, south, east and north, and a column for each of the rising `ids`,
    which are more than one node holds.
    """
    room = (node_bytes - _HEADER_BYTES) // _CELL.itemsize
    boxes = _widened_to_float32(bounds)
    levels, members, holders = [], [], []
    next_number = ROOT + 1
    while True:
        count = math.ceil(len(ids) / room)
        numbers = next_number + np.arange(count) if count > 1 else np.array([ROOT])
        order = _in_tiles(boxes, room)
        holder = np.empty(len(ids), np.int64)
        holder[order] = np.repeat(numbers, room)[: len(ids)]
        members.append(ids)
        holders.append(holder)
        boxes = boxes.take(order, axis=1)
        levels.append(_nodes(ids[order], boxes, room, node_bytes))
        if count == 1:
            break
        firsts = np.arange(0, len(ids), room)
        low = np.minimum.reduceat(boxes[:2], firsts, axis=1)
        boxes = np.vstack([low, np.maximum.reduceat(boxes[2:], firsts, axis=1)])
        ids, next_number = numbers, next_number + count

    root = levels.pop()
    root["depth"] = len(levels)
    nodes = np.concatenate([root, *levels], dtype=root.dtype)
    inner = [np.concatenate(each[1:]) for each in (members, holders)]
    return {
        "node": (ROOT + np.arange(len(nodes)), record_column(nodes)),
        "rowid": (members[0], Column(INTEGER, holders[0])),
        "parent": (inner[0], Column(INTEGER, inner[1])),
    }


def _widened_to_float32(bounds: Floats) -> Floats:
    boxes = bounds.astype(np.float32)
    np.nextafter(boxes[:2], -np.inf, out=boxes[:2], where=boxes[:2] > bounds[:2])
    np.nextafter(boxes[2:], np.inf, out=boxes[2:], where=boxes[2:] < bounds[2:])
    return boxes


def _in_tiles(boxes: Floats, room: int) -> Ints:
    """An order in which each run of `room` boxes is compact: strips eastward, each northward."""
    order, north = np.argsort(boxes[0] + boxes[2]), boxes[1] + boxes[3]
    per_strip = room * math.ceil(math.sqrt(len(order) / room))
    for strip in np.split(order, range(per_strip, len(order), per_strip)):
        strip[:] = strip[np.argsort(north[strip])]
    return order


def _nodes(ids: Ints, boxes: Floats, room: int, node_bytes: int) -> np.ndarray:
    count = math.ceil(len(ids) / room)
    cells = np.zeros(count * room, _CELL)
    cells["id"][: len(ids)], cells["box"][: len(ids)] = ids, boxes[[0, 2, 1, 3]].T
    layout = {"names": ["depth", "count", "cells"], "formats": [">u2", ">u2", (_CELL, room)]}
    nodes: np.ndarray = np.zeros(count, np.dtype(layout | {"itemsize": node_bytes}))  # type: ignore[call-overload]
    nodes["count"] = np.minimum(len(ids) - room * np.arange(count), room)
    nodes["cells"] = cells.reshape(count, room)
    return nodes
