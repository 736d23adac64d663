"""What `check` and `run` say of the inputs' columns."""

from collections.abc import Mapping, Sequence
from typing import Any

from detailnet.cli.console import say
from detailnet.errors import first_few

Listing = Sequence[Mapping[str, Any]]


def say_columns(tables: Listing) -> None:
    """Every column of every input, and what it was used as."""
    for table in tables:
        columns = table["columns"]
        say(f"{table['input']}: {table['file']}" + ("" if columns else " was not read"))
        names = [
            f"{each['name']} = {each['value']}" if "value" in each else each["name"]
            for each in columns
        ]
        width = min(max(map(len, names), default=0), 48)
        for name, column in zip(names, columns, strict=True):
            fate = f"used as {column['used_as']}" if column["used_as"] else "not used"
            note = f": {column['note']}" if column["note"] else ""
            say(f"  {name:<{width}}  {column['filled']:>9,} filled  {fate}{note}")


def say_unused_columns(tables: Listing) -> None:
    """A line for each input of which a filled column was not used."""
    by_input: dict[str, dict[str, bool]] = {}
    for table in tables:
        is_used = by_input.setdefault(table["input"], {})
        for column in (each for each in table["columns"] if each["filled"]):
            is_used[column["name"]] = bool(is_used.get(column["name"]) or column["used_as"])
    for name, is_used in by_input.items():
        if unused := [column for column, used in is_used.items() if not used]:
            say(
                f"inputs.{name}: {sum(is_used.values())} of {len(is_used)} columns used, not "
                f"{first_few(unused, 4)}"
            )
