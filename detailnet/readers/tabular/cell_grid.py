"""From a sheet's grid of text to a table: where its header is, and which rows are not data."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.encodings import FilePath
from detailnet.errors import first_few, warn_data
from detailnet.readers.tabular.columns import name_key, without_unit
from detailnet.readers.tabular.numbers import MISSING, as_numpy

Row = Sequence[str]

# The header is looked for in this many rows with text in them, and a footer in as many.
SAMPLE_ROWS = 100

# A number, date, time, angle or shape: whatever a column's name is unlikely to be.
_DATUM = re.compile(
    r"['\u2212+-]?[.,]?\d(?!.*[^\W\d]{4})|\d\d? \w+ \d{4}|0[01][\dA-F]{40}|\{\s*\"|"
    r"(SRID=\d+;)?(MULTI)?(POINT|LINESTRING|POLYGON|GEOMETRYCOLLECTION)[ ZM]*(\(|EMPTY)",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"#[a-z].*|[(\[].*[)\]]|[kmg]?wh?(/\w+)*|k?m[2²]?|m/s|%|-|[°º]c?|deg(rees)?|people|persons?|count|text|utc",
    re.IGNORECASE,
)
TOTAL = re.compile(r"(grand |sub-?)?(totals?|totaux|sum|somme|soma|average|mean)\b.{0,12}", re.I)


@dataclass
class CellGrid:
    """The cells under a header as trimmed text, with the file's own number for each row.

    `typed` holds, by column position, the cells that a workbook stores as numbers.
    """

    header: list[str]
    columns: list[pa.Array]
    rows: Ints
    preamble: list[str]
    separator: str = ""
    typed: dict[int, Floats] = field(default_factory=dict)
    units: list[str] = field(default_factory=list)

    def row(self, place: int | np.integer[Any]) -> list[str]:
        return [column[place].as_py() or "" for column in self.columns]

    def keep(self, kept: Bools) -> None:
        if not kept.all():
            mask = pa.array(kept)
            self.columns = [column.filter(mask) for column in self.columns]
            self.typed = {place: values[kept] for place, values in self.typed.items()}
            self.rows = self.rows[kept]


def is_datum(cell: str) -> bool:
    return _DATUM.match(cell) is not None


def count_expected(row: Row, expect: Collection[str]) -> int:
    """How many of the names in `expect` a row holds."""
    keys = {
        name_key(spell(cell)) for cell in row if len(cell) < 80 for spell in (str, without_unit)
    }
    return len(keys & {name_key(name) for name in expect})


def find_header(rows: Sequence[Row], expect: Collection[str]) -> tuple[int | None, int]:
    """The position of the header, or None if there is none, and that of the first row below.

    The data start at the first row with the usual pattern of numbers and text. The header is the
    row above them with the most expected names, else the fullest row of text, else the nearest.
    """
    patterns = [tuple(i for i, cell in enumerate(row) if is_datum(cell)) for row in rows]
    filled = [sum(map(bool, row)) for row in rows]
    counts = Counter(patterns)
    usual = max(counts, key=lambda pattern: counts[pattern] * len(pattern), default=())
    start = patterns.index(usual) if usual else len(rows)
    width = filled[start] if usual else max(filled, default=0)

    ranks: dict[int, tuple[int, ...]] = {}
    for place, row in enumerate(rows):
        if not filled[place] or (place >= start and patterns[place]):
            continue
        expected = count_expected(row, expect) if expect else 0
        wide = filled[place] * 2 >= width + (filled[place] == 1 and len(row) < width)
        if place >= start and (expected < 2 or ranks):
            continue
        if (wide or expected > 1) and (expected or len(patterns[place]) < len(usual) or not usual):
            ranks[place] = (
                expected if filled[place] > 1 or width == 1 else 0,
                not _is_units(row),
                not patterns[place] and not any(map(_is_spoilt_number, row)),
                filled[place] if filled[place] < width else width,
                place if usual else -place,
            )
    if not ranks:
        wide_rows = (i for i in range(start) if patterns[i] and filled[i] * 2 > width)
        return None, next(wide_rows, start)
    header = max(ranks, key=ranks.__getitem__)
    return header, header + 1


def drop_other_rows(grid: CellGrid, path: FilePath) -> None:
    """Remove empty rows, units, comments, repeated headers, totals and the notes at the foot."""
    filled = sum(as_numpy(column.is_valid()).astype(np.int32) for column in grid.columns)
    kept = np.asarray(filled) > 0
    if len(grid.columns) > 1:
        comments = pc.starts_with(grid.columns[0], "#").fill_null(False)
        kept &= ~(as_numpy(comments) & (filled == 1))
    places = np.flatnonzero(kept)
    if not len(places):
        grid.keep(kept)
        return
    told = _repeated_headers(grid) & kept
    if len(places) > 1 and _is_units(first := grid.row(places[0])):
        grid.units = first
        told[places[0]], places = True, places[1:]
    footer, doubtful = _footer(grid, places)
    kept[footer] = False
    told[doubtful] = True
    if told.any():
        shown = (
            f"row {grid.rows[place]}: {' '.join(filter(None, grid.row(place)))[:40]!r}"
            for place in np.flatnonzero(told)
        )
        warn_data(
            f"{path}: left out {told.sum():,} of the rows as headings, units, totals or notes "
            f"({first_few(shown)})"
        )
    grid.keep(kept & ~told)


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row if cell]
    units = [cell for cell in cells if _UNIT.fullmatch(cell)]
    return len(units) * 2 > len(cells) and cells != ["-"] and not any(map(is_datum, cells))


def _is_spoilt_number(cell: str) -> bool:
    return bool(cell) and (
        cell.lower() in (*MISSING, "inf") or bool(re.search(r"^#|\d\.\d+$", cell))
    )


def _repeated_headers(grid: CellGrid) -> Bools:
    """Rows that repeat the header, as where files were joined end to end."""
    pairs = [(cells, name) for cells, name in zip(grid.columns, grid.header, strict=True) if name]
    if not pairs:
        return np.zeros(len(grid.rows), dtype=bool)
    same = (as_numpy(pc.equal(cells, name).fill_null(False)) for cells, name in pairs[:3])
    return reduce(np.logical_and, same)


def _footer(grid: CellGrid, places: Ints) -> tuple[list[int], list[int]]:
    """The rows at the foot that are not data, and those of them that no empty row sets apart."""
    body = grid.row(places[len(places) // 2 if len(places) > 2 * SAMPLE_ROWS else 0])
    footer: list[int] = []
    totals: list[int] = []
    if not any(map(is_datum, body)):
        return footer, totals
    for place in places[:0:-1][:SAMPLE_ROWS]:
        row = grid.row(place)
        if _is_total(row, body):
            totals.append(place)
        elif not _is_note(row, body):
            break
        footer.append(place)
    touching: list[int] = []
    for place in reversed(footer):
        if place - 1 not in (places[-len(footer) - 1], *touching):
            break
        touching.append(place)
    return footer, totals + touching


def _is_note(row: Row, body: Row) -> bool:
    """Words alone, or words and one figure where they cannot be a place with its population."""
    cells = [cell for cell in row if cell]
    data = [cell for cell in cells if is_datum(cell)]
    if not data or is_datum(cells[0]):
        return not data
    if len(cells) <= 2 < len(body) and (cells[0].endswith(":") or is_datum(body[0])):
        return True
    return all(re.match(r"\d+[-/]\d", cell) for cell in data)


def _is_total(row: Row, body: Row) -> bool:
    """A place called Total has every number that other places have; a sum does not."""
    lacks_numbers = any(is_datum(a) and not is_datum(b) for a, b in zip(body, row, strict=True))
    return lacks_numbers and any(TOTAL.fullmatch(cell) for cell in row)
