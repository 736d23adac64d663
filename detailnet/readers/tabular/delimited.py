"""CSV and its kin: finding the separator, and splitting the text into a grid."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from detailnet.core.encodings import FilePath
from detailnet.errors import InputError, first_few, warn_data
from detailnet.readers.limits import check_rows
from detailnet.readers.tabular.cell_grid import (
    SAMPLE_ROWS,
    CellGrid,
    count_expected,
    drop_other_rows,
    find_header,
    is_datum,
)
from detailnet.readers.tabular.numbers import as_numpy, trimmed

# In order of preference, since a comma is also a decimal mark and a part of sentences.
_SEPARATORS = "\t;|,"
_ONE_COLUMN = "\x1f"
_NUMBER = re.compile(r"[-+]?\d[\d.,]*([eE][-+]?\d+)?")


@dataclass
class _Sample:
    """The first rows under one separator, with the line on which each ends."""

    separator: str
    rows: list[list[str]]
    ends: list[int]
    header: int | None
    start: int
    quoted: bool

    @classmethod
    def of(cls, lines: list[str], separator: str, expect: Collection[str]) -> "_Sample":
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        read = [([cell.strip() for cell in row], reader.line_num) for row in reader]
        rows = [row for row, _ in read]
        header, start = find_header(rows, expect)
        quoted = bool(lines) and lines[0].startswith('"')
        return cls(separator, rows, [end for _, end in read], header, start, quoted)

    @property
    def names(self) -> list[str]:
        return [] if self.header is None else self.rows[self.header]

    @property
    def body(self) -> list[list[str]]:
        return [row for row in self.rows[self.start :] if any(row)]

    @property
    def width(self) -> int:
        widths = Counter(map(len, self.body)).most_common(1)
        return widths[0][0] if widths else len(self.names)

    def merit(self, expect: Collection[str]) -> tuple[int, ...]:
        splits = self.width > 1
        return (
            splits and len(self.names) > 1 and count_expected(self.names, expect),
            splits and len(self.names) > 1,
            splits and sum(bool(_NUMBER.fullmatch(cell)) for row in self.body for cell in row),
            splits,
        )


def read_delimited(data: bytes, path: FilePath, expect: Collection[str]) -> CellGrid:
    """Split UTF-8 text into the grid of its data rows."""
    lines = data.count(b"\n") + (not data.endswith(b"\n"))
    check_rows(path, lines - 1)
    with _parsing(path):
        head = _first_lines(data)
        sample = _best_sample(head, expect)
        if _is_wrapped(sample):
            rows = csv.reader(io.StringIO(data.decode()), delimiter=_ONE_COLUMN)
            return read_delimited("\n".join(map("".join, rows)).encode(), path, expect)
        above = head[: sample.ends[sample.start - 1]] if sample.start else []
        offset = len("".join(above).encode())
        width = max(sample.width, 1)
        columns, ragged = _split(data, offset, sample.separator, width)
    header_line = len(above) if sample.header is None else [0, *sample.ends][sample.header]
    named = len(sample.names) or width
    columns = _with_ragged_rows(columns, ragged, max(named, width))
    grid = CellGrid(
        header=[*sample.names, *[""] * (len(columns) - len(sample.names))],
        columns=[trimmed(column) for column in columns],
        rows=np.arange(len(columns[0])) + sample.start + 1,
        preamble=[line.rstrip("\n") for line in head[:header_line]],
        separator=sample.separator,
    )
    if len(grid.rows) < lines - len(above):
        _check_quotes(grid, path)
    drop_other_rows(grid, path)
    _check_lengths(grid, named, {sample.start + 1 + at: row for at, row in ragged.items()}, path)
    return grid


@contextmanager
def _parsing(path: FilePath) -> Iterator[None]:
    """Word the parsers' errors, and lift csv's limit on a cell, which an outline can pass."""
    before = csv.field_size_limit(2**31 - 1)
    try:
        yield
    except (csv.Error, pa.ArrowInvalid) as error:
        raise InputError(
            f"{path} cannot be split into rows ({error}); check its quotation marks"
        ) from error
    finally:
        csv.field_size_limit(before)


def _first_lines(data: bytes) -> list[str]:
    lines, filled = [], 0
    for line in io.BytesIO(data):
        lines.append(line.decode())
        filled += bool(line.strip(b" \t\n,;|"))
        if filled == SAMPLE_ROWS:
            break
    return lines


def _best_sample(lines: list[str], expect: Collection[str]) -> _Sample:
    text = "".join(lines)
    samples = [_Sample.of(lines, mark, expect) for mark in _SEPARATORS if mark in text]
    if len(samples) > 1:
        samples = [max(samples, key=lambda sample: sample.merit(expect))]
    if samples and samples[0].width > 1 and not _splits_one_column(samples[0]):
        return samples[0]
    spaced = _Sample.of([line.rstrip() + "\n" for line in lines], " ", expect)
    numeric = sum(all(map(is_datum, row[-2:])) for row in spaced.body) * 2 > len(spaced.body)
    if len(spaced.names) == spaced.width > 1 and numeric and not samples:
        return spaced
    if samples and len(samples[0].names) > 1:
        return samples[0]
    return _Sample.of(lines, _ONE_COLUMN, expect)


def _is_wrapped(sample: _Sample) -> bool:
    """Whether each row is one quoted cell, as Excel saves a CSV whose separator it did not know."""
    if sample.separator != _ONE_COLUMN or not sample.body:
        return False
    cells = [row[0] for row in sample.rows[sample.header or 0 :] if any(row)]
    return (
        sample.quoted
        and any(all(cell.count(mark) > 1 for cell in cells) for mark in _SEPARATORS)
        and not is_datum(cells[0])
    )


def _splits_one_column(sample: _Sample) -> bool:
    """Whether the commas are the decimal marks of a lone column of numbers, or part of its WKT."""
    if len(sample.names) > 1:
        return False
    if sample.separator != ",":
        return all(row[0].startswith("SRID=") for row in sample.body[-1:])
    body = [row for row in sample.body if is_datum(row[0])]
    if not body or all("(" in row[0] for row in body):
        return bool(body)
    if not all(re.fullmatch(r"-?\d[\d. ]*(,\d+)?", ",".join(row)) for row in body):
        return False
    firsts = [row[0] for row in body]
    counts_up = all(a.isdigit() and b == str(int(a) + 1) for a, b in pairwise(firsts[:24]))
    return len(firsts) < 4 or not counts_up


def _split(
    data: bytes, offset: int, separator: str, width: int
) -> tuple[list[pa.Array], dict[int, list[str]]]:
    """The rows of `width` cells as columns, and the other rows by their position."""
    if offset == len(data):
        return [pa.array([], pa.large_string())] * width, {}
    if separator == " " or (b'"' in data and f'{separator} "'.encode() in data):
        data, offset = _without_padding(data[offset:].decode(), separator), 0
    body = pa.py_buffer(data)[offset:]
    try:
        return _split_in_blocks(body, separator, width, 1 << 20)
    except pa.ArrowInvalid:  # small blocks are quicker, but a row must fit in one
        return _split_in_blocks(body, separator, width, len(body) + 1)


def _split_in_blocks(
    body: pa.Buffer, separator: str, width: int, block_bytes: int
) -> tuple[list[pa.Array], dict[int, list[str]]]:
    ragged = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        ragged[row.number - 1] = row.text
        return "skip"

    names = [str(place) for place in range(width)]
    table = pyarrow.csv.read_csv(
        pa.BufferReader(body),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=block_bytes),
        pyarrow.csv.ParseOptions(
            delimiter=separator,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False
        ),
    )
    return [column.combine_chunks() for column in table.columns], {
        place: next(csv.reader([text], delimiter=separator)) for place, text in ragged.items()
    }


def _without_padding(text: str, separator: str) -> bytes:
    """Rewrite text that has spaces before its cells, which hide their quotes from Arrow."""
    lines = (line.rstrip(" \n") + "\n" for line in io.StringIO(text))
    tidy = io.StringIO()
    rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    csv.writer(tidy, delimiter=separator, lineterminator="\n").writerows(rows)
    return tidy.getvalue().encode()


def _with_ragged_rows(
    columns: list[pa.Array], ragged: dict[int, list[str]], width: int
) -> list[pa.Array]:
    """Put the rows of other lengths back in their places, cut or padded to `width`."""
    regular = len(columns[0])
    columns = columns + [pa.nulls(regular, pa.large_string())] * (width - len(columns))
    if not ragged:
        return columns
    is_ragged = np.zeros(regular + len(ragged), dtype=bool)
    is_ragged[list(ragged)] = True
    order = np.where(is_ragged, regular + np.cumsum(is_ragged), np.cumsum(~is_ragged)) - 1
    merged = []
    for place, column in enumerate(columns):
        cells = [row[place] if place < len(row) else None for row in ragged.values()]
        merged.append(pa.concat_arrays([column, pa.array(cells, column.type)]).take(order))
    return merged


def _check_quotes(grid: CellGrid, path: FilePath) -> None:
    """Refuse a cell that has swallowed whole rows, as follows a quote that is never closed."""
    others = len(grid.columns) - 1
    row_of_data = rf"\n([^\n{grid.separator}]*[{grid.separator}]){{{min(others, 999)}}}"
    for column in grid.columns:
        swallowed = pc.and_(
            pc.and_(*(pc.match_substring_regex(column, sign) for sign in (row_of_data, r"\n.*\d"))),
            pc.invert(pc.match_substring_regex(column, r"^[A-Za-z ]+\([\d\s(),.+-]*\)$|^[<{]")),
        )
        if swallowed.true_count:
            row = grid.rows[as_numpy(swallowed.fill_null(False))][0]
            raise InputError(
                f'{path}: a quotation mark (") in row {row} is not closed, so the rows after it '
                "run into one cell; close or remove it"
            )


def _check_lengths(
    grid: CellGrid, named: int, ragged: dict[int, list[str]], path: FilePath
) -> None:
    """Refuse rows with cells beyond the `named` columns, and tell of those that end early."""
    kept = np.intersect1d(list(ragged), grid.rows).tolist() if ragged else []
    overfull = {row for row in kept if "".join(ragged[row][named:]).strip()}
    for column in grid.columns[named:]:
        overfull.update(grid.rows[as_numpy(column.is_valid())].tolist())
    if overfull:
        raise InputError(
            f"{path}: {len(overfull):,} of the rows ({first_few(sorted(overfull))}) have more "
            "cells than the header; put quotes around text or numbers that contain the separator, "
            "and give every column a name"
        )
    if short := [row for row in kept if len(ragged[row]) < named]:
        warn_data(
            f"{path}: {len(short):,} of the rows ({first_few(short)}) have fewer cells than the "
            "header; their last columns were taken to be empty"
        )
