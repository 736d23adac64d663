"""One self-contained HTML file from a template that extends `base.html`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from detailnet._version import VERSION
from detailnet.report import formats
from detailnet.report.embedding import as_script_text

_TEMPLATES = Path(__file__).with_name("templates")


@dataclass(frozen=True)
class PageTable:
    """Formatted cells for the `table` macro.

    The first `text_columns` are set left and the rest right. A heading's unit follows a newline.
    `colours` puts a swatch before each row.
    """

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    total: Sequence[str] = ()
    colours: Sequence[str] = ()
    text_columns: int = 1


def write_page(path: Path, template: str, data: Mapping[str, Any], **context: Any) -> None:
    """Write a report that needs no other file and no network.

    Parameters
    ----------
    data
        For the page's scripts. Each entry of `data["charts"]` (a plotly figure as a dict) and of
        `data["maps"]` (from `map_layers.map_of`) is drawn where a `chart` or `map` macro names it.
    context
        For the template, which escapes it. `base.html` needs `title`.
    """
    page = _environment().get_template(template)
    parts = page.generate(
        context, embedded=Markup(as_script_text(dict(data))), has_charts="charts" in data
    )
    with path.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
        file.writelines(parts)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": formats.number, "counted": formats.counted}
    environment.globals |= {"asset": _asset, "plotly_script": _plotly_script, "version": VERSION}
    return environment


def _asset(name: str) -> Markup:
    return Markup((_TEMPLATES / name).read_text(encoding="utf-8"))


def _plotly_script() -> Markup:
    """plotly.js from its wheel, found without importing the package, which is slow."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("reports need plotly: pip install plotly", name="plotly")
    bundle = Path(spec.origin).parent / "package_data" / "plotly.min.js"
    return Markup(bundle.read_text(encoding="utf-8"))
