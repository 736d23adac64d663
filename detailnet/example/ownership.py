"""Replacing an earlier example in a folder, and never anything else."""

import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from detailnet.core.folders import EXAMPLE_MANIFEST, file_digest
from detailnet.errors import InputError, first_few


@contextmanager
def replacing_own_files(folder: Path, names: list[str]) -> Iterator[Path]:
    """Give a scratch folder in which to write `names`, then move them into `folder`.

    A manifest keeps the hash of each file written, so a file that was edited since is the user's.
    """
    try:
        own = _own_files(folder)
        if foreign := [name for name in names if name not in own and _in_the_way(folder / name)]:
            raise InputError(
                f"{folder} already holds {first_few(foreign)}, which the example did not write or "
                "which changed since; move them away, or choose another folder"
            )
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as scratch:
            yield Path(scratch)
            hashes = {name: file_digest(Path(scratch, name)) for name in names}
            for name in own:
                (folder / name).unlink()
            (folder / EXAMPLE_MANIFEST).write_text(json.dumps(hashes, indent=1), encoding="utf-8")
            for name in names:
                (folder / name).parent.mkdir(exist_ok=True)
                Path(scratch, name).replace(folder / name)
    except OSError as error:
        raise InputError(
            f"the example cannot be written to {folder} ({error}); choose another folder"
        ) from error


def _in_the_way(path: Path) -> bool:
    return path.exists() or path.is_symlink() or path.parent.is_file()


def _own_files(folder: Path) -> set[str]:
    try:
        hashes = dict(json.loads((folder / EXAMPLE_MANIFEST).read_text(encoding="utf-8")))
    except (FileNotFoundError, ValueError, TypeError):
        return set()
    return {
        name
        for name, written in hashes.items()
        if (path := (folder / name).resolve()).is_relative_to(folder.resolve())
        and path.is_file()
        and file_digest(path) == written
    }
