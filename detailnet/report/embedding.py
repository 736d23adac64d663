"""Data for a page's scripts: compact, and inert whatever text it holds.

`templates/unpack.js` reverses what is done here.
"""

import base64
import json
import math
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_LARGEST = 2.0**50  # its code is still a whole number in JavaScript
_SPECIAL_CODES = 3  # 0 is NaN, 1 infinity and 2 minus infinity


def packed(values: ArrayLike, decimals: int = 0, *, smooth: bool = False) -> dict[str, Any]:
    """Numbers rounded to `decimals`, which reach the page as a Float64Array.

    Each becomes a whole code. The codes' bytes are stored plane by plane, so that the high ones,
    mostly zero, deflate to nearly nothing. `smooth` stores the steps between finite values, which
    suits coordinates.
    """
    scaled = np.rint(np.asarray(values, dtype=float) * 10.0**decimals)
    if smooth:
        scaled = np.diff(scaled, prepend=0)
    ordinary = np.abs(scaled) < _LARGEST
    whole = np.where(ordinary, scaled, 0).astype("<i8")
    codes = ((whole << 1) ^ (whole >> 63)) + _SPECIAL_CODES
    if not ordinary.all():
        codes[~ordinary] = (scaled[~ordinary] > 0) + 2 * (scaled[~ordinary] < 0)
    width = max((int(codes.max(initial=0)).bit_length() + 7) // 8, 1)
    planes = codes.view(np.uint8).reshape(-1, 8)[:, :width].T.tobytes()
    deflater = zlib.compressobj(1, strategy=zlib.Z_RLE)
    text = base64.b64encode(deflater.compress(planes) + deflater.flush()).decode("ascii")
    return {"$packed": text, "length": len(codes), "decimals": decimals, "smooth": smooth}


def as_script_text(data: Any) -> str:
    """JSON that cannot end its ``<script>`` element. NaN and infinities become null."""
    text = json.dumps(_plain(data), separators=(",", ":"), allow_nan=False)
    return text.replace("<", "\\u003c")


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        return value
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if hasattr(value, "_asdict"):
        return _plain(value._asdict())
    if isinstance(value, list | tuple):
        return [each if type(each) is str else _plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
