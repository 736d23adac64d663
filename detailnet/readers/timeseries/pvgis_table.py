"""The rows of an untouched PVGIS CSV, of which a region has thousands.

Setting Arrow's reader up for each file took longer than this takes to read one. It accepts
nothing but what PVGIS writes, and leaves all else to the general reader.
"""

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.core.jit.decorators import kernel

STAMP_BYTES = len("20190101:0010")
_MINUTE = STAMP_BYTES - 2
_MOST_DIGITS = 15  # so that a number and its power of ten are exact, and their ratio rounds right
_COMMA, _POINT, _MINUS, _ZERO, _RETURN, _FEED = b",.-0\r\n"


def read_rows(rows: bytes, columns: int) -> tuple[bytes, Floats] | None:
    """The stamps, and a row of values for each column. None unless all rows are plain.

    The minute follows the satellite's scan and differs by site, so stamps are cut to the hour.
    """
    most = len(rows) // (STAMP_BYTES + 2 * columns) + 1
    stamps, values = np.empty((most, STAMP_BYTES), np.uint8), np.empty((columns, most))
    count = _parse(np.frombuffer(rows + b"\n", np.uint8), stamps, values)
    return (stamps[:count].tobytes(), values[:, :count]) if count else None


@kernel
def _parse(text: np.ndarray, stamps: np.ndarray, values: Floats) -> int:
    """The count of rows, or 0. The text ends in a line feed."""
    at = row = 0
    while at + STAMP_BYTES < len(text):
        for place in range(STAMP_BYTES):
            if text[at + place] <= _COMMA:
                return 0
            stamps[row, place] = text[at + place] if place < _MINUTE else _ZERO
        at += STAMP_BYTES
        for column in range(len(values)):
            if text[at] != _COMMA:
                return 0
            is_negative = text[at + 1] == _MINUS
            at += 1 + is_negative
            whole, digits, divisor, has_point = 0, 0, 1, False
            while 0 <= text[at] - _ZERO <= 9 or (text[at] == _POINT and not has_point):
                if text[at] == _POINT:
                    has_point = True
                else:
                    whole, digits = 10 * whole + (text[at] - _ZERO), digits + 1
                    divisor *= 10 if has_point else 1
                at += 1
            if not 0 < digits <= _MOST_DIGITS:
                return 0
            values[column, row] = (-whole if is_negative else whole) / divisor
        at += text[at] == _RETURN
        if text[at] != _FEED:
            return 0
        at, row = at + 1, row + 1
    return row if at >= len(text) - 1 else 0
