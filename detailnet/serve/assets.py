"""The page's own files, and those that it shares with the reports."""

from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

import jinja2

from detailnet._version import VERSION
from detailnet.serve.guard import MAX_UPLOAD_BYTES
from detailnet.serve.roles import ROLES
from detailnet.technologies import STANDALONES, TECHNOLOGIES

_FOLDERS = (Path(__file__).with_name("page"), Path(str(files("detailnet.report") / "templates")))


@cache
def index_page() -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDERS), autoescape=True, undefined=jinja2.StrictUndefined
    )
    constants = {
        "roles": [[name, role.label] for name, role in ROLES.items()],
        "max_upload_bytes": MAX_UPLOAD_BYTES,
        "networked": [each.label for name, each in TECHNOLOGIES.items() if name not in STANDALONES],
    }
    return environment.get_template("index.html").render(version=VERSION, constants=constants)


def asset_path(name: str) -> Path | None:
    """A script or style sheet by its name, if we have one."""
    return _assets().get(name)


@cache
def _assets() -> dict[str, Path]:
    found = [file for folder in _FOLDERS for file in folder.iterdir()]
    if (plotly := find_spec("plotly")) and plotly.origin:
        found.append(Path(plotly.origin).parent / "package_data" / "plotly.min.js")
    return {file.name: file for file in found if file.suffix in (".js", ".css")}
