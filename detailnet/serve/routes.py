"""The addresses that the page calls. Each only passes a request on, and words what goes wrong."""

from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any, Literal

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, HTMLResponse
from pydantic import BaseModel
from starlette.requests import ClientDisconnect

from detailnet.errors import InputError
from detailnet.report.embedding import as_script_text
from detailnet.serve import form, inputs, runs, uploads
from detailnet.serve.assets import asset_path, index_page
from detailnet.serve.desk import Desk
from detailnet.serve.guard import REPORT_POLICY, UPLOADS
from detailnet.serve.jobs import faults_of
from detailnet.serve.project import Outdated
from detailnet.serve.workspace import Workspace

_MEDIA = {".js": "text/javascript", ".css": "text/css"}  # Windows' own list may be wrong


class Change(BaseModel):
    """`revision` is that of what the page showed when the user made the change."""

    revision: str


class FileUse(Change):
    file: str
    layer: str | None = None
    old_role: str | None = None
    role: str | None = None


class Typed(Change):
    name: str
    text: str


class LayoutChange(Change):
    action: Literal["edit", "optimise", "undo", "redo", "start_again", "carry_over", "import"]
    edits: list[dict[str, Any]] = []
    run: int = 0
    drop: str = ""


def application(workspace: Workspace) -> FastAPI:
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    for routes in (_page, _files, _settings, _runs, _villages):
        routes(app.router, workspace)

    @app.exception_handler(RequestValidationError)
    def refuse_request(request: Request, error: RequestValidationError) -> Response:
        faults = [f"{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors()]
        return _json({"faults": faults}, 400)

    @app.middleware("http")
    async def word_errors(
        request: Request, answer: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        try:
            return await answer(request)
        except Exception as error:
            status = 422 if isinstance(error, InputError | OSError) else 500
            faults = workspace.project.shortened(faults_of(error))
            return _json({"faults": faults}, 409 if isinstance(error, Outdated) else status)

    return app


def _json(content: Any, status: int = 200) -> Response:
    return Response(as_script_text(content), status, media_type="application/json")


def _report(path: Path) -> Response:
    if not path.is_file():
        raise InputError("this report has not been written")
    return FileResponse(path, media_type="text/html", headers=REPORT_POLICY)


def _page(router: APIRouter, workspace: Workspace) -> None:
    @router.get("/")
    def index() -> Response:
        return HTMLResponse(index_page())

    @router.get("/assets/{name}")
    def asset(name: str) -> Response:
        path = asset_path(name)
        return FileResponse(path, media_type=_MEDIA[path.suffix]) if path else Response(None, 404)

    @router.get("/api/state")
    def state() -> Response:
        return _json(workspace.state())

    @router.get("/api/jobs/{name}")
    def job_result(name: str) -> Response:
        return _json(job.result if (job := workspace.jobs.get(name)) else None)

    @router.post("/api/jobs/{name}/cancel")
    def cancel(name: str) -> Response:
        workspace.cancel(name)
        return _json({})


def _files(router: APIRouter, workspace: Workspace) -> None:
    project = workspace.project

    @router.get("/api/files")
    def files() -> Response:
        with workspace.alone():
            revision = project.revision
            return _json({"files": inputs.listing(project), "revision": revision})

    @router.put(UPLOADS + "{drop}")
    async def upload(drop: str, name: str, request: Request) -> Response:
        path = uploads.waiting_place(project, drop, name)
        if path.exists():
            raise InputError(f"two files are called {path.name}; drop them one after the other")
        try:
            with path.open("xb") as file:
                async for part in request.stream():
                    file.write(part)
        except BaseException as error:
            path.unlink(missing_ok=True)
            if isinstance(error, ClientDisconnect):
                raise InputError(f"{name} did not arrive whole; drop it again") from error
            raise
        return _json({})

    @router.post("/api/files/take")
    def take(drop: str) -> Response:
        with workspace.alone():
            return _json(inputs.add_drop(project, drop))

    @router.post("/api/files/use")
    def use(change: FileUse) -> Response:
        with workspace.alone():
            project.expect(change.revision)
            source = inputs.Source(change.file, change.layer)
            inputs.assign(project, source, change.old_role, change.role)
        return _json({})

    @router.post("/api/files/remove")
    def remove(file: str) -> Response:
        with workspace.alone():
            inputs.remove(project, file)
        return _json({})

    @router.post("/api/example")
    def example() -> Response:
        with workspace.alone():
            inputs.take_example(project)
        return _json({})

    @router.post("/api/check")
    def check() -> Response:
        with workspace.alone():
            workspace.check()
        return _json({})


def _settings(router: APIRouter, workspace: Workspace) -> None:
    project = workspace.project

    @router.get("/api/settings")
    def settings() -> Response:
        with workspace.alone():
            revision = project.revision
            return _json(form.form_of(project) | {"revision": revision})

    @router.post("/api/settings")
    def set_one(change: Typed) -> Response:
        with workspace.alone():
            project.expect(change.revision)
            form.set_from_text(project, change.name, change.text)
            revision = project.revision
            return _json(form.form_of(project) | {"revision": revision})


def _runs(router: APIRouter, workspace: Workspace) -> None:
    project = workspace.project

    @router.post("/api/runs")
    def start() -> Response:
        with workspace.alone():
            workspace.run()
        return _json({})

    @router.get("/api/runs/{run}")
    def view(run: int) -> Response:
        with workspace.alone():
            return _json(runs.run_view(project, run))

    @router.get("/api/runs/{run}/beside/{other}")
    def beside(run: int, other: int) -> Response:
        with workspace.alone():
            return _json(runs.side_by_side(project, (other, run)))

    @router.get("/runs/{run}/report.html")
    def report(run: int) -> Response:
        return _report(runs.run_folder(project, run) / "report.html")


def _villages(router: APIRouter, workspace: Workspace) -> None:
    @router.get("/api/runs/{run}/village")
    def village(run: int, settlement: str) -> Response:
        with workspace.alone():
            desk = workspace.desk(run, settlement)
            desk.catch_up()
            return _json({"surroundings": desk.surroundings(), "layout": desk.view()})

    @router.get("/api/runs/{run}/layout")
    def layout(run: int, settlement: str) -> Response:
        with workspace.alone():
            desk = workspace.desk(run, settlement)
            desk.catch_up()
            return _json(desk.view())

    @router.post("/api/runs/{run}/layout")
    def change_layout(run: int, settlement: str, change: LayoutChange) -> Response:
        with workspace.alone():
            desk = workspace.desk(run, settlement)
            desk.expect(change.revision)
            _apply(desk, change)
            return _json(desk.view())

    @router.post("/api/runs/{run}/pack")
    def make_pack(run: int, settlement: str) -> Response:
        with workspace.alone():
            return _json(workspace.make_pack(run, settlement))

    @router.get("/runs/{run}/pack.zip")
    def download(run: int, settlement: str) -> Response:
        with workspace.alone():
            return Response(workspace.zipped_pack(run, settlement), media_type="application/zip")

    @router.get("/runs/{run}/pack.html")
    def pack_report(run: int, settlement: str) -> Response:
        return _report(workspace.pack_report(run, settlement))


def _apply(desk: Desk, change: LayoutChange) -> None:
    match change.action:
        case "edit":
            desk.edit(change.edits)
        case "optimise":
            desk.optimise()
        case "undo" | "redo":
            desk.step(-1 if change.action == "undo" else 1)
        case "start_again":
            desk.start_again()
        case "carry_over":
            desk.carry_over(change.run)
        case "import":
            desk.start_from_drop(change.drop)
