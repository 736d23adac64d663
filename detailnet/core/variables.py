"""Local overrides and the glossary: each variable is declared once, where it is computed."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import BaseModel, TypeAdapter

from detailnet.core.arrays import Bools, Floats
from detailnet.errors import InputError, first_few

# Other names for a column. A mapping also gives the factor that converts each to our unit.
Aliases = Sequence[str] | Mapping[str, float]

_TRUTH = {"true": "1", "yes": "1", "false": "0", "no": "0"}
_BOUNDS = {
    "minimum": (np.less, "is below"),
    "exclusiveMinimum": (np.less_equal, "is not above"),
    "maximum": (np.greater, "is above"),
    "exclusiveMaximum": (np.greater_equal, "is not below"),
}


class Variables:
    """The variables of one run. A column of `table` named after one replaces it, cell by cell."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._table = table
        self._entries: dict[str, tuple[str, str, Bools]] = {}
        self._aliases: Mapping[str, Aliases] = {}

    def also_named(self, aliases: Mapping[str, Aliases]) -> "Variables":
        """The same variables and glossary, also answering to another tool's column names."""
        view = copy(self)
        view._aliases = aliases
        return view

    def take(
        self,
        name: str,
        computed: ArrayLike,
        unit: str,
        meaning: str,
        *,
        aliases: Aliases = (),
        signed: bool = False,
        bounds: Mapping[str, Any] | None = None,
    ) -> Floats:
        """Record a variable, and return it for each row with the user's own values in place.

        Parameters
        ----------
        computed
            One value, or one for each row.
        aliases
            Other columns that replace it, where the column `name` does not.
        signed
            Whether the user's values may be negative.
        bounds
            Other limits on them, under JSON Schema's names: ``{"exclusiveMinimum": 0}``.
        """
        own = self.read(name, aliases=aliases, bounds=bounds or ({} if signed else {"minimum": 0}))
        given = ~np.isnan(own)
        self._entries[name] = (unit, meaning, given)
        return np.where(given, own, np.asarray(computed, dtype=float))

    def setting(
        self, settings: BaseModel, name: str, unit: str, *, prefix: str = "", unset: ArrayLike = 0.0
    ) -> Floats:
        """`take` for a setting, whose docstring and limits also hold for the user's column.

        The variable is called `prefix` + `name`, and is `unset` where the setting is None.
        """
        field, value = type(settings).model_fields[name], getattr(settings, name)
        bounds = None
        if self._columns(prefix + name):
            kind: Any = Annotated[field.annotation, field]
            schema = TypeAdapter(kind).json_schema()
            bounds = schema.get("anyOf", [schema])[0]
        computed = unset if value is None else value
        return self.take(prefix + name, computed, unit, field.description or "", bounds=bounds)

    def read(
        self, name: str, *, aliases: Aliases = (), bounds: Mapping[str, Any] | None = None
    ) -> Floats:
        """The numbers in an input column, without recording it. NaN where none is given."""
        values = np.full(len(self._table), np.nan)
        for column, factor in self._columns(name, aliases).items():
            numbers = self._numbers(column, factor, bounds or {})
            values = np.where(np.isnan(values), numbers, values)
        return values

    def given(self, name: str) -> Bools:
        """For each row, whether the user gave this variable."""
        if name in self._entries:
            return self._entries[name][2].copy()
        return ~np.isnan(self.read(name))

    def glossary(self) -> pd.DataFrame:
        """`variable`, `unit`, `meaning` and the number of rows `overridden`, in order of use."""
        rows = [
            (name, unit, meaning, int(given.sum()))
            for name, (unit, meaning, given) in self._entries.items()
        ]
        return pd.DataFrame(rows, columns=["variable", "unit", "meaning", "overridden"])

    def _columns(self, name: str, aliases: Aliases = ()) -> dict[str, float]:
        factors = {name: 1.0}
        for others in (aliases, self._aliases.get(name, ())):
            factors.update(others if isinstance(others, Mapping) else dict.fromkeys(others, 1.0))
        return {column: factor for column, factor in factors.items() if column in self._table}

    def _numbers(self, column: str, factor: float, bounds: Mapping[str, Any]) -> Floats:
        cells = self._table[column]
        empty = cells.isna().to_numpy()
        if not pd.api.types.is_numeric_dtype(cells):
            text = cells.astype(str).str.strip().str.lower()
            empty = empty | (text == "").to_numpy()
            cells = pd.to_numeric(text.replace(_TRUTH), errors="coerce")
        values = cells.to_numpy(dtype=float, na_value=np.nan) * factor
        tests = {"is not a number": ~empty & ~np.isfinite(values)}
        for key, (breaks, words) in _BOUNDS.items():
            if key in bounds:
                tests[f"{words} {bounds[key] / factor:g}"] = breaks(values, bounds[key])
        if bounds.get("type") == "integer":
            tests["is not a whole number"] = np.isfinite(values) & (values != np.round(values))
        faults = [self._fault(column, cause, bad) for cause, bad in tests.items() if bad.any()]
        if faults:
            raise InputError(*faults)
        return values

    def _fault(self, column: str, cause: str, bad: Bools) -> str:
        rows = self._table[bad]
        key = next((key for key in ("settlement_id", "id") if key in rows), None)
        word, names = ("settlement", rows[key]) if key else ("row", rows.index)
        cells = (f"{word} {name}: {cell!r}" for name, cell in zip(names, rows[column], strict=True))
        return (
            f"column {column!r} of the settlements {cause} in {len(rows)} of {len(bad)} rows "
            f"({first_few(cells)}); correct or empty those cells, or rename the column if it "
            "means something else"
        )
