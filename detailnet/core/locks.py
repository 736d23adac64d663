"""Who else is at work in a folder: another run, or a GIS that is editing a GeoPackage."""

import os
import sqlite3
import stat
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from detailnet.errors import OutputError

LOCK = ".detailnet.lock"
_PATIENCE_S = 0.5  # a program that is just closing the file is no reason to stop


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Hold the folder's lock, which a thread may take again and the system frees at a kill.

    A folder that is made for this, and stays empty, is removed.
    """
    from filelock import FileLock, Timeout

    missing = [each for each in (folder, *folder.parents) if not each.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder.resolve() / LOCK, timeout=_PATIENCE_S, is_singleton=True)
        lock.acquire()
    except Timeout:
        raise OutputError(
            f"another run is writing here: {folder}; wait for it to end, or name another folder"
        ) from None
    except OSError as error:
        raise OutputError(f"could not write to {folder}: {error.strerror or error}") from error
    try:
        yield
    finally:
        with suppress(OSError):
            if missing and [file.name for file in folder.iterdir()] == [LOCK]:
                (folder / LOCK).unlink()
                for each in missing:
                    each.rmdir()
        lock.release()


def refuse_if_open(database: Path) -> None:
    """Stop before a GeoPackage that a GIS is editing is replaced."""
    if _is_open_for_editing(database):
        raise OutputError(
            f"{database} is open in another program, such as QGIS; close it there, or write "
            "somewhere else"
        )


def _is_open_for_editing(database: Path) -> bool:
    """Whether a program would lose edits, or damage the new file, if this one were replaced.

    One that only reads keeps its view of the old file. Windows itself refuses to move an open one.
    """
    if not database.is_file():
        return False
    if _has_writer(database):
        return True
    if not any(Path(f"{database}{side}").exists() for side in ("-wal", "-journal")):
        return False
    # Where the log's owner has died, this also folds the log into the file, so that it is kept.
    try:
        with closing(sqlite3.connect(database, timeout=_PATIENCE_S)) as connection:
            connection.execute("SELECT count(*) FROM sqlite_master").fetchall()
            connection.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
    except sqlite3.DatabaseError as error:
        return error.sqlite_errorname.startswith("SQLITE_BUSY")
    return False


def _has_writer(path: Path) -> bool:
    """Between two edits SQLite holds no lock, but Linux lists each process's open files."""
    target = str(path.resolve())
    for process in Path("/proc").glob("[0-9]*"):
        links = []
        with suppress(OSError):  # another user's, or just ended
            links = list((process / "fd").iterdir())
        for link in links:
            with suppress(OSError):
                if os.fspath(link.readlink()) == target and link.lstat().st_mode & stat.S_IWUSR:
                    return True
    return False
