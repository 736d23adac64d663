"""Text cells to numbers, whichever decimal and thousands marks they are written with."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from detailnet.core.arrays import Bools, Floats

# What people and programs write in a column of numbers for "no value".
MISSING = ("", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "<null>", "-", "--", "\u2013")

_EXPONENT = r"([eE][-+]?\d+)?"
_SPACED = r"^[-+]?\d{1,3}([ '\x{a0}\x{202f}\x{2009}\x{2019}]\d{3})+([.,]\d+)?$"
_WRITTEN_WITH = {
    ".": rf"^[-+]?((\d+\.?\d*|\.\d+){_EXPONENT}|[1-9]\d{{0,2}}(,\d\d)*(,\d{{3}})+(\.\d*)?)$",
    ",": rf"^[-+]?((\d+(,\d+)?|,\d+){_EXPONENT}|[1-9]\d{{0,2}}(\.\d{{3}})+(,\d*)?)$",
}
_TWO_WAYS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
# Codes that a number would spoil: leading zeros, and more digits than a float holds.
_CODE = r"^(0[\dxX][\da-fA-F]*|\d{16,})$"


@dataclass(frozen=True)
class Reading:
    """A column of text as numbers, under each decimal mark. NaN where it cannot be so read."""

    with_point: Floats
    with_comma: Floats
    empty: Bools

    @classmethod
    def of(cls, cells: pa.Array) -> "Reading":
        """Read trimmed text. A percentage becomes a fraction."""
        empty = pc.is_in(pc.utf8_lower(cells.fill_null("")), pa.array(MISSING))
        cells = pc.replace_substring(cells.fill_null(""), "\u2212", "-")
        divisor = np.where(as_numpy(pc.ends_with(cells, "%")), 100.0, 1.0)
        cells = pc.replace_substring_regex(cells, r"^'|[\s\x{a0}\x{202f}]*%$", "")
        spaced = pc.match_substring_regex(cells, _SPACED)
        if spaced.true_count:
            cells = pc.if_else(spaced, pc.replace_substring_regex(cells, r"[^-+.,\d]", ""), cells)
        point, comma = (_read_with(cells, mark) / divisor for mark in ".,")
        return cls(point, comma, as_numpy(empty))

    @property
    def unreadable(self) -> Bools:
        return np.isnan(self.with_point) & np.isnan(self.with_comma) & ~self.empty

    @property
    def two_ways(self) -> Bools:
        """Cells such as 1,234, which are a different number under each mark."""
        return (self.with_point < self.with_comma) | (self.with_point > self.with_comma)

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some cell can only be read with."""
        point, comma = ~np.isnan(self.with_point), ~np.isnan(self.with_comma)
        return {mark for mark, only in ((".", point > comma), (",", comma > point)) if only.any()}

    def values(self, file_marks: set[str], separator: str = "") -> tuple[Floats, Bools]:
        """The numbers, and which of them neither the column nor the file can settle."""
        mark = self._decimal_mark(file_marks, separator)
        first, second = self.with_point, self.with_comma
        if mark == ",":
            first, second = second, first
        return np.where(np.isnan(first), second, first), self.two_ways & (mark is None)

    def _decimal_mark(self, file_marks: set[str], separator: str) -> str | None:
        commas = np.abs(self.with_comma) < np.abs(self.with_point)
        marks = self.marks or file_marks
        # Semicolons stand where the comma is the decimal mark, whatever pasted coordinates show.
        if separator == ";" and commas.any() and not self.marks and marks != {","}:
            return "," if not marks and (commas | self.empty).all() else None
        if marks:
            return next(iter(marks)) if len(marks) == 1 else None
        return "." if separator != ";" and not commas.any() else None


def convert_columns(
    columns: Mapping[str, pa.Array], separator: str
) -> tuple[dict[str, NDArray[Any]], dict[str, Bools], set[str]]:
    """Make each column of trimmed text numeric if all its cells are numbers or missing.

    Returns the columns, the ambiguous cells of those that have any, and the decimal marks seen.
    """
    plain = {name: _plain_numbers(cells) for name, cells in columns.items()}
    readings = {
        name: reading
        for name, cells in columns.items()
        if plain[name] is None and (reading := _written_numbers(cells))
    }
    marks = set().union(*(reading.marks for reading in readings.values()))
    if readings or separator == ";":  # only then can a plain 1.234 mean anything else
        for name, values in plain.items():
            if values is not None and values.dtype.kind == "f" and _has_point(columns[name]):
                if _shows_decimal_point(columns[name]):
                    marks.add(".")
                else:
                    readings[name] = Reading.of(columns[name])
    converted, ambiguous = {}, {}
    for name, cells in columns.items():
        values = plain[name]
        if name in readings:
            values, unsettled = readings[name].values(marks, separator)
            values = whole_if_possible(values)
            if unsettled.any():
                ambiguous[name] = unsettled
        converted[name] = as_numpy(cells) if values is None else values
    return converted, ambiguous, marks


def could_be_thousands(cells: pa.Array) -> bool:
    """Whether every number with a point in it is written like 1.250."""
    return _has_point(cells[:1000]) and not _shows_decimal_point(cells)


def whole_if_possible(values: Floats) -> NDArray[Any]:
    """Integers, if every value is one."""
    whole = (values == np.round(values)) & (np.abs(values) < 2**53)
    return values.astype(np.int64) if whole.all() else values


def trimmed(cells: pa.Array) -> pa.Array:
    """Text without the space around it, and null where nothing is left."""
    cells = pc.utf8_trim(cells, " \t\n\xa0\u202f\u2009\u200b\u200e\u200f\u3000\ufeff")
    blank = pc.equal(pc.binary_length(cells), 0)
    return pc.if_else(blank, None, cells) if blank.true_count else cells


def as_numpy(cells: pa.Array) -> NDArray[Any]:
    return cells.to_numpy(zero_copy_only=False, writable=True)


def _plain_numbers(cells: pa.Array) -> NDArray[Any] | None:
    """The quick way, for numbers as programs write them."""
    for kind in (pa.int64(), pa.float64()):
        try:
            cells[:20].cast(kind)  # a cast goes on to the last cell even after it has failed
            values = as_numpy(cells.cast(kind))
        except pa.ArrowInvalid:
            continue
        if values.dtype.kind == "f" and (np.isfinite(values) & (values != np.round(values))).any():
            return values
        return None if _has_codes(cells) else values
    return None


def _written_numbers(cells: pa.Array) -> Reading | None:
    """The column's reading, unless it is text."""
    if pc.match_substring_regex(cells[:20], r"\d:\d|^\d+[-/]\d|\d.*[a-zA-Z]{2}|\(").true_count:
        return None
    if Reading.of(cells[:20]).unreadable.any():
        return None
    reading = Reading.of(cells)
    if reading.unreadable.any() or reading.empty.all() or (not reading.marks and _has_codes(cells)):
        return None
    return reading


def _has_codes(cells: pa.Array) -> bool:
    lengths = pc.binary_length(cells)
    padded = pc.and_(pc.starts_with(cells, "0"), pc.greater(lengths, 1))
    suspects = cells.filter(pc.or_(padded, pc.greater(lengths, 15)))
    return bool(len(suspects) and pc.match_substring_regex(suspects, _CODE).true_count)


def _has_point(cells: pa.Array) -> bool:
    return bool(pc.match_substring(cells, ".").true_count)


def _shows_decimal_point(cells: pa.Array) -> bool:
    return any(
        _has_point(part.filter(pc.invert(pc.match_substring_regex(part, _TWO_WAYS))))
        for part in (cells[:200], cells[200:])
    )


def _read_with(cells: pa.Array, mark: str) -> Floats:
    cells = pc.if_else(pc.match_substring_regex(cells, _WRITTEN_WITH[mark]), cells, None)
    cells = pc.replace_substring(cells, "," if mark == "." else ".", "")
    return as_numpy(pc.replace_substring(cells, ",", ".").cast(pa.float64()))
