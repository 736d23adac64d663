"""Numbers as a reader wants them: rounded, grouped, and with their units."""

import math

MISSING = "\u2013"
_MAGNITUDES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))


def number(value: float | None, decimals: int = 0) -> str:
    """``12,345``; a dash for a value that is missing or infinite."""
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{value:z,.{decimals}f}".replace("-", "\u2212")


def figure(value: float | None, digits: int = 3) -> str:
    """At least `digits` significant digits, and every whole one: ``0.254``, ``12.3``, ``1,235``."""
    if not value or not math.isfinite(value):
        return number(value)
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return number(value, min(max(digits - 1 - magnitude, 0), digits + 1))


def compact(value: float) -> str:
    """``15.8 million``; below a million, the whole number."""
    for size, word in _MAGNITUDES:
        if math.isfinite(value) and abs(value) >= size * 0.9995:
            return f"{figure(value / size)} {word}"
    return number(value)


def money(value: float, currency: str) -> str:
    """``USD 15.8 million``."""
    return f"{currency} {compact(value)}" if math.isfinite(value) else MISSING


def percent(share: float, decimals: int = 0) -> str:
    """``49%``. A share that is nearly nothing or nearly all is not rounded to either."""
    if not math.isfinite(share):
        return MISSING
    step = 10**-decimals
    if 0 < 100 * share < step / 2:
        return f"<{number(step, decimals)}%"
    if 1e-7 < 100 - 100 * share <= step / 2:
        return f">{number(100 - step, decimals)}%"
    return f"{number(100 * share, decimals)}%"


def length(metres: float) -> str:
    """``850 m`` or ``12.3 km``."""
    if not math.isfinite(metres):
        return MISSING
    return f"{number(metres)} m" if abs(metres) < 999.5 else f"{figure(metres / 1000)} km"


def counted(count: float, noun: str, plural: str = "") -> str:
    """``1 settlement`` or ``1,200 settlements``."""
    return f"{number(count)} {noun if round(count) == 1 else plural or noun + 's'}"


def per(amount: float, count: float) -> float:
    """A ratio that is missing where there is nothing to divide by."""
    return amount / count if count > 0 else math.nan
