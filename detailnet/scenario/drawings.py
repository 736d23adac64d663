"""The `[drawings]` section."""

from typing import Annotated, Literal

from pydantic import Field

from detailnet.scenario.section import Read, Section, Usual


class DrawingSettings(Section):
    """The drawings in a site's pack."""

    read = Read(stages="finance")

    paper_size: Literal["A3", "A4"] = "A3"
    """The paper on which the sheets are true to scale, in landscape."""
    scale: Annotated[int | None, Field(ge=250, le=20_000), Usual(500, 5000)] = None
    """2000 for plan sheets at 1:2,000. If unset, 500, 1000 or 2000, as the site needs."""
