"""The report's table of what became of each column of the inputs."""

from collections.abc import Mapping
from typing import Any

from detailnet.report.formats import number
from detailnet.report.page import PageTable


def column_table(summary: Mapping[str, Any]) -> PageTable:
    """A row for each column of each table. A plan of the first format has none."""
    rows = [
        [
            table["file"],
            f"{column['name']} = {column['value']}" if "value" in column else column["name"],
            column["used_as"] or ": ".join(filter(None, ("Not used", column["note"]))),
            number(column["filled"]),
        ]
        for table in summary.get("columns", ())
        for column in table["columns"]
    ]
    return PageTable(["File", "Column", "Used as", "Filled cells"], rows, text_columns=3)
