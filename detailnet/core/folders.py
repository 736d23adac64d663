"""Output folders, in which results appear whole or not at all and nothing else is touched.

Files are written to a hidden folder. Renaming that is the one step that commits them; moving
them into place follows, and whoever next opens the folder finishes it if a kill came between.
"""

import json
import os
import shutil
import signal
import threading
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from detailnet.errors import InputError, OutputError

MANIFEST, EXAMPLE_MANIFEST = ".detailnet.json", ".detailnet-example.json"
_WRITING, _READY, _PREVIOUS = ".detailnet-writing-", ".detailnet-ready", ".detailnet-previous"


def check_folder(out: Path, kind: str, names: Iterable[str], inputs: Collection[Path] = ()) -> None:
    """Refuse a folder in which these files would replace anything but a result of this kind."""
    existing = next((folder for folder in (out, *out.absolute().parents) if folder.exists()), None)
    if existing is None:
        raise InputError(f"{out} is on a drive that does not exist")
    if not existing.is_dir():
        raise InputError(f"{existing} is a file; name a folder for the results")
    if not os.access(existing, os.W_OK):
        raise InputError(f"{existing} is read-only; name another folder for the results")
    finish_interrupted(out)
    held, ours = _manifest(out)
    if held != kind and any((out / name).exists() for name in ours):
        raise InputError(f"{out} holds a {held}; name another folder for the {kind}")
    faults = []
    for name in names:
        if _is_input(out / name, inputs):
            faults.append(f"{out / name} is an input, which the results would replace")
        elif os.path.lexists(out / name) and name not in ours:
            faults.append(f"{out / name} is not from an earlier {kind}, and would be replaced")
    if faults:
        raise InputError(*(f"{fault}; rename it, or name another folder" for fault in faults))


@contextmanager
def writing(out: Path, kind: str, inputs: Collection[Path] = ()) -> Iterator[Path]:
    """A folder to write in, whose files replace the earlier result in `out` if all goes well."""
    check_folder(out, kind, (), inputs)
    staging = out / f"{_WRITING}{uuid.uuid4().hex[:8]}"
    try:
        staging.mkdir(parents=True)
        yield staging
        names = sorted(file.name for file in staging.iterdir())
        check_folder(out, kind, names, inputs)
        stale = [
            name
            for name in _manifest(out)[1]
            if name not in names and not _is_input(out / name, inputs)
        ]
        record = {"kind": kind, "files": names, "replaces": stale}
        (staging / MANIFEST).write_text(json.dumps(record, indent=1), encoding="utf-8")
        for file in staging.iterdir():
            with file.open("r+b") as handle:
                os.fsync(handle.fileno())
        with _uninterrupted():
            _commit(staging, out, [*names, *stale])
    except OSError as error:
        raise OutputError(
            f"could not write the {kind} to {out}: {error.strerror or error}. Earlier results "
            "there are intact. Free some disk space, or close the programs that have them open"
        ) from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    for abandoned in out.glob(f"{_WRITING}*"):
        shutil.rmtree(abandoned, ignore_errors=True)


def finish_interrupted(out: Path) -> None:
    """Move committed files into place."""
    ready = out / _READY
    if (ready / MANIFEST).is_file():
        for name in _listed(ready, "replaces"):
            (out / name).unlink(missing_ok=True)
        for file in sorted(ready.iterdir(), key=lambda file: file.name == MANIFEST):
            file.replace(out / file.name)
    for folder in (ready, out / _PREVIOUS):
        shutil.rmtree(folder, ignore_errors=True)


def _commit(staging: Path, out: Path, replaced: list[str]) -> None:
    """Old files move aside first, since Windows refuses to move one that is open elsewhere."""
    previous = out / _PREVIOUS
    previous.mkdir()
    staging.rename(out / _READY)
    try:
        for name in replaced:
            with suppress(FileNotFoundError):
                (out / name).rename(previous / name)
    except OSError:
        for file in previous.iterdir():
            file.rename(out / file.name)
        (out / _READY).rename(staging)
        previous.rmdir()
        raise
    finish_interrupted(out)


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


def _manifest(out: Path) -> tuple[str, list[str]]:
    try:
        return json.loads((out / MANIFEST).read_bytes())["kind"], _listed(out, "files")
    except (OSError, ValueError, KeyError, TypeError):
        return "", []


def _listed(folder: Path, key: str) -> list[str]:
    """A manifest may come from anyone, so it can name only files in its own folder."""
    names = json.loads((folder / MANIFEST).read_bytes())[key]
    return [name for name in names if Path(name).name == name and name != ".."]


def _is_input(file: Path, inputs: Collection[Path]) -> bool:
    return file.exists() and any(path.exists() and file.samefile(path) for path in inputs)
