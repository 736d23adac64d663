"""`serve`: design in the browser."""

import gc
from pathlib import Path
from typing import Annotated

import typer

from detailnet.cli.console import say

_PORT = "The port to listen on.  [default: any that is free]"
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def serve(
    folder: Annotated[Path, typer.Argument(help="Where all your work is kept.")] = Path(),
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help=_PORT, show_default=False)
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
) -> None:
    """Work in the browser, from dropped files to an edited layout and its pack."""
    import threading
    import webbrowser

    from detailnet.serve.server import listening

    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)  # the other commands end too soon to need any
    with listening(folder, port) as server:
        say(f"Open {server.address}")
        say(f"Your work is saved in {folder.resolve()}. Keep this window open; Ctrl+C stops.")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.run()
