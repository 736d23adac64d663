"""What jobs do: the same calls as the commands `check`, `run` and `site` make."""

from pathlib import Path
from typing import Any

from detailnet.core.folders import reserving
from detailnet.planning.check import check
from detailnet.planning.input_files import input_paths
from detailnet.planning.pipeline import run
from detailnet.planning.runtime.first_run import compiling_ahead
from detailnet.planning.runtime.stage_runner import Progress, keeping_warnings
from detailnet.report.columns import column_table
from detailnet.report.site.figures import headline
from detailnet.serve.preview import preview
from detailnet.serve.project import Project
from detailnet.serve.runs import note_settings
from detailnet.site.pack import design_site
from detailnet.writers.plan import save_plan
from detailnet.writers.plan_files import files_of
from detailnet.writers.site import save_site

_PACK_FILES = {
    "report.html": "The design and its finances, to read or print",
    "site.xlsx": "Bill of quantities, pole schedule and financial model",
    "drawings.html": "Drawings to print",
    "site.dxf": "The drawing for CAD",
    "site.kml": "Poles and lines for Google Earth or a phone",
    "layout.gpkg": "The layout for QGIS",
    "broken_limits.csv": "Any limits that the layout breaks",
    "buildings.csv": "The customers",
    "dispatch.csv": "A year of supply, hour by hour",
    "summary.json": "The figures, for other programs",
}


def draw_inputs(project: Project, progress: Progress) -> dict[str, Any]:
    with keeping_warnings():  # which the check tells
        return preview(project.scenario())


def check_inputs(project: Project, progress: Progress) -> dict[str, Any]:
    findings = check(project.scenario())
    return {
        "faults": project.shortened(findings.faults),
        "warnings": project.shortened(findings.warnings),
        "columns": column_table({"columns": findings.columns}).rows,
    }


def plan(project: Project, out: Path, progress: Progress) -> None:
    scenario = project.scenario()
    reserved = reserving(out, "plan", files_of(scenario), input_paths(scenario))
    with reserved, compiling_ahead([scenario.plan.detail]):
        planned = run(scenario, progress=progress)
        progress("writing", 0, 0)
        save_plan(planned, out)
    note_settings(project, out.name, scenario)


def pack(
    project: Project, run: Path, settlement: str, layout: Path | None, out: Path, progress: Progress
) -> dict[str, Any]:
    progress("site", 0, 0)
    with keeping_warnings() as notes:
        site = design_site(run, settlement, layout=layout)
        progress("writing", 0, 0)
        save_site(site, out)
    return {
        "title": site.title,
        "figures": headline(site),
        "broken": 0 if site.broken is None else len(site.broken),
        "files": [[name, words] for name, words in _PACK_FILES.items() if (out / name).exists()],
        "warnings": project.shortened(dict.fromkeys([*site.warnings, *notes])),
    }
