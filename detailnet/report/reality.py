"""The reality check that heads a plan's report and a site's."""

from collections.abc import Sequence

from detailnet.planning.reality import Check
from detailnet.report.formats import figure
from detailnet.report.page import PageTable

_WITHIN, _OUTSIDE = "#3f9b6d", "#e0a100"


def reality_table(checks: Sequence[Check]) -> PageTable:
    """For the template `reality.html`, as `tables.reality`."""

    def cells(check: Check) -> list[str]:
        value, low, high = (check[key] for key in ("value", "low", "high"))
        side = "Below" if value < low else "Above"
        return [
            check["name"],
            f"{figure(value, 2)} {check['unit']}",
            f"{figure(low, 2)} to {figure(high, 2)}",
            f"{side}: see {check['cause']}" if "cause" in check else "Within",
            check["source"],
        ]

    headings = ["Figure", "Here", "Real projects", "Verdict", "Source"]
    colours = [_OUTSIDE if "cause" in check else _WITHIN for check in checks]
    return PageTable(
        headings, list(map(cells, checks)), colours=colours, text_columns=len(headings)
    )
