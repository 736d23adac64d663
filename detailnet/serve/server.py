"""Listening on loopback, as the folder's only server."""

import secrets
import socket
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import uvicorn
from filelock import FileLock, Timeout

from detailnet.errors import InputError, OutputError
from detailnet.serve.guard import LOOPBACK, Guard
from detailnet.serve.project import Project
from detailnet.serve.routes import application
from detailnet.serve.workspace import Workspace


class Server:
    """The application on a bound socket. Its `address` holds the token."""

    def __init__(self, workspace: Workspace, bound: socket.socket) -> None:
        port, token = bound.getsockname()[1], secrets.token_urlsafe(24)
        self.address = f"http://{LOOPBACK}:{port}/{token}/"
        self._socket = bound
        config = uvicorn.Config(
            Guard(application(workspace), token, port),
            log_level="warning",
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        self._uvicorn = uvicorn.Server(config)

    def run(self) -> None:
        """Answer requests until Ctrl+C or `stop`."""
        with suppress(KeyboardInterrupt):
            self._uvicorn.run([self._socket])

    def stop(self) -> None:
        self._uvicorn.should_exit = True


@contextmanager
def listening(folder: Path, port: int = 0) -> Iterator[Server]:
    """A server for the folder, which is made if need be. Port 0 is any that is free."""
    project = Project(folder)
    with _bound(port) as bound, _sole_server(project), closing(Workspace(project)) as workspace:
        yield Server(workspace, bound)


def _bound(port: int) -> socket.socket:
    try:
        bound = socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise InputError(f"port {port} is taken or not allowed; leave out --port") from error
    # Connections inherit this. Without it a small answer can wait 40 ms for an acknowledgement.
    bound.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return bound


@contextmanager
def _sole_server(project: Project) -> Iterator[None]:
    if project.folder.is_file():
        raise InputError(f"{project.folder} is a file; name a folder")
    try:
        project.own().mkdir(parents=True, exist_ok=True)
        lock = FileLock(project.own("lock"), timeout=0.5)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{project.folder} is being served already; use the address that was printed then, "
            "or stop that server with Ctrl+C"
        ) from None
    except OSError as error:
        raise OutputError(f"could not write to {project.folder}: {error.strerror}") from error
    try:
        yield
    finally:
        lock.release()
