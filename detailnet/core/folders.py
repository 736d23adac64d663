"""Output folders, in which results appear whole or not at all and no work is lost.

Files are written to a hidden folder. Renaming that is the one step that commits them. Moving them
into place follows; if a kill comes between, readers find them where they are, and the next writer
finishes the move.
"""

import errno
import hashlib
import json
import os
import shutil
import signal
import threading
import time
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

from detailnet.core.locks import refuse_if_open, sole_writer
from detailnet.errors import InputError, OutputError, warn_data

Result = TypeVar("Result")

MANIFEST, EXAMPLE_MANIFEST = ".detailnet.json", ".detailnet-example.json"
SET_ASIDE = "set-aside"
_WRITING, _READY, _PREVIOUS = ".detailnet-writing-", ".detailnet-ready", ".detailnet-previous"
_FULL_BELOW_BYTES = 2**20
_FULL_WORDS = ("disk is full", "No space left")  # as SQLite and GDAL pass it on, without a number


class _Manifest(NamedTuple):
    kind: str
    sha256: dict[str, str | None]  # by file, as written; format 1 kept no hashes
    replaces: list[str]  # the earlier result's files that this one lacks


def check_folder(out: Path, kind: str, names: Iterable[str], inputs: Collection[Path] = ()) -> None:
    """Refuse a folder in which these files would replace anything but a result of this kind."""
    existing = next((folder for folder in (out, *out.absolute().parents) if folder.exists()), None)
    if existing is None:
        raise InputError(f"{out} is on a drive that does not exist")
    if not existing.is_dir():
        raise InputError(f"{existing} is a file; name a folder for the results")
    if not os.access(existing, os.W_OK):
        raise InputError(f"{existing} is read-only; name another folder for the results")
    held = _manifest(out / _READY) or _manifest(out) or _Manifest(kind, {}, [])
    if held.kind != kind and any((out / name).exists() for name in held.sha256):
        raise InputError(f"{out} holds a {held.kind}; name another folder for the {kind}")
    faults = []
    for name in names:
        if _is_input(out / name, inputs):
            faults.append(f"{out / name} is an input, which the results would replace")
        elif os.path.lexists(out / name) and name not in (*held.sha256, *held.replaces):
            faults.append(f"{out / name} is not from an earlier {kind}, and would be replaced")
    if faults:
        raise InputError(*(f"{fault}; rename it, or name another folder" for fault in faults))


@contextmanager
def reserving(
    out: Path, kind: str, names: Collection[str] = (), inputs: Collection[Path] = ()
) -> Iterator[None]:
    """Be the folder's one writer, from before the work is done until its results are written."""
    check_folder(out, kind, names, inputs)
    with sole_writer(out):
        _refuse_open_files(out, names)
        yield


@contextmanager
def writing(out: Path, kind: str, inputs: Collection[Path] = ()) -> Iterator[Path]:
    """A folder to write in, whose files replace the earlier result in `out` if all goes well.

    Files of that result which the user may have changed are set aside, with a warning.
    """
    with reserving(out, kind, (), inputs):
        staging = out / f"{_WRITING}{uuid.uuid4().hex[:8]}"
        try:
            _move_into_place(out)
            for abandoned in out.glob(f"{_WRITING}*"):
                shutil.rmtree(abandoned, ignore_errors=True)
            staging.mkdir()
            yield staging
            _seal(staging, out, kind, inputs)
            with _uninterrupted():
                _commit(staging, out)
        except (InputError, OutputError):
            raise
        except Exception as error:  # each library has an error of its own for a full disk
            if not (trouble := _trouble(error, out)):
                raise
            raise OutputError(
                f"could not write the {kind} to {out}: {trouble}. Earlier results there are intact"
            ) from error
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def read_whole(folder: Path, read: Callable[[Callable[[str], Path]], Result]) -> Result:
    """What `read` makes of one whole result, given the path of each file by its name.

    Nothing is locked or written. If a writer commits meanwhile, it reads again.
    """

    def state() -> tuple[list[str], _Manifest | None, _Manifest | None]:
        waiting = []
        with suppress(OSError):
            waiting = sorted(file.name for file in (folder / _READY).iterdir())
        return waiting, _manifest(folder / _READY), _manifest(folder)

    def path_of(name: str) -> Path:
        waiting, committed, _ = before
        is_moving = committed is not None and name in (*waiting, *committed.replaces)
        return folder / _READY / name if is_moving else folder / name

    while True:
        before = state()
        try:
            result = read(path_of)
        except Exception:
            if state() == before:
                raise
        else:
            if state() == before:
                return result


def file_digest(path: Path) -> str:
    """A file's SHA-256."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _seal(staging: Path, out: Path, kind: str, inputs: Collection[Path]) -> None:
    """Check that the staged files may take their places, list them, and flush them to disk."""
    names = sorted(file.name for file in staging.iterdir())
    check_folder(out, kind, names, inputs)
    earlier = (_manifest(out) or _Manifest(kind, {}, [])).sha256
    kept = {name: digest for name, digest in earlier.items() if _is_input(out / name, inputs)}
    stale = [name for name in earlier if name not in (*names, *kept)]
    _refuse_open_files(out, [*names, *stale])
    with ThreadPoolExecutor(1) as thread:  # the disk works while the files are hashed
        flushed = thread.map(_flush, [staging / name for name in names])
        hashes = kept | {name: file_digest(staging / name) for name in names}
        list(flushed)
    record = {"kind": kind, "files": list(hashes), "sha256": hashes, "replaces": stale}
    (staging / MANIFEST).write_text(json.dumps(record, indent=1), encoding="utf-8")
    _flush(staging / MANIFEST)


def _flush(file: Path) -> None:
    with file.open("r+b") as handle:
        os.fsync(handle.fileno())


def _commit(staging: Path, out: Path) -> None:
    """Old files move away first, since Windows refuses to move one that is open elsewhere."""
    staging.rename(out / _READY)
    try:
        _retire(out)
    except OSError:
        for file in (out / _PREVIOUS).glob("*"):
            file.rename(out / file.name)
        (out / _READY).rename(staging)
        shutil.rmtree(out / _PREVIOUS, ignore_errors=True)
        raise
    _move_into_place(out)


def _retire(out: Path) -> list[Path]:
    """Move the files that the committed ones replace out of their way. Return the committed."""
    if (committed := _manifest(out / _READY)) is None:
        return []
    waiting = sorted((out / _READY).iterdir(), key=lambda file: file.name == MANIFEST)
    (out / _PREVIOUS).mkdir(exist_ok=True)
    for name in (*(file.name for file in waiting[:-1]), *committed.replaces):
        with suppress(FileNotFoundError):
            (out / name).rename(out / _PREVIOUS / name)
    return waiting


def _move_into_place(out: Path) -> None:
    """Each step may be repeated, so this also finishes the move of a writer that was killed."""
    if waiting := _retire(out):
        _set_aside_changed(out)
    for file in waiting:
        file.replace(out / file.name)
    for folder in (_READY, _PREVIOUS):
        shutil.rmtree(out / folder, ignore_errors=True)


def _set_aside_changed(out: Path) -> None:
    written = (_manifest(out) or _Manifest("", {}, [])).sha256
    changed = [
        file
        for file in sorted((out / _PREVIOUS).iterdir())
        if file.is_symlink() or not file.is_file() or file_digest(file) != written.get(file.name)
    ]
    if not changed:
        return
    first = aside = out / SET_ASIDE / time.strftime("%Y-%m-%d-%H%M%S")
    while aside.exists():
        aside = first.with_name(f"{first.name}-{uuid.uuid4().hex[:4]}")
    aside.mkdir(parents=True)
    for file in changed:
        file.rename(aside / file.name)
    why = "changed since they were written"
    if not any(written.values()):
        why = "from an earlier release, which cannot tell whether you changed them"
    warn_data(f"set aside in {aside}, as {why}: {', '.join(file.name for file in changed)}")


def _refuse_open_files(out: Path, names: Iterable[str]) -> None:
    for name in names:
        if name.endswith(".gpkg"):
            refuse_if_open(out / name)


def _trouble(error: Exception, out: Path) -> str | None:
    """The cause and remedy of a failure to write, or None for an error of another kind."""
    is_full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
    is_full |= any(words in str(error) for words in _FULL_WORDS)
    if is_full or shutil.disk_usage(out).free < _FULL_BELOW_BYTES:
        return "the disk is full; free some space, or name a folder on another"
    if isinstance(error, PermissionError):
        return f"{error.strerror}; close the programs that have its files open"
    if isinstance(error, OSError):
        return str(error.strerror or error).partition("\n")[0][:200]
    return None


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and a polite kill until the block is done."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda caught, _: held.append(caught))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for caught in held:
            signal.raise_signal(caught)


def _manifest(folder: Path) -> _Manifest | None:
    """A manifest may come from anyone, so it can name only files in its own folder."""

    def local(names: list[str]) -> list[str]:
        return [name for name in names if Path(name).name == name and name not in ("", "..")]

    try:
        record = json.loads((folder / MANIFEST).read_bytes())
        hashes = {name: record.get("sha256", {}).get(name) for name in local(record["files"])}
        return _Manifest(record["kind"], hashes, local(record.get("replaces", [])))
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def _is_input(file: Path, inputs: Collection[Path]) -> bool:
    return file.exists() and any(path.exists() and file.samefile(path) for path in inputs)
