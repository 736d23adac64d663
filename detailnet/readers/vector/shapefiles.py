"""Shapefiles that have lost a side file, or do not state their encoding."""

import shutil
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pyogrio

from detailnet.core.encodings import file_faults
from detailnet.errors import InputError, warn_data

SIDE_SUFFIXES = (".dbf", ".shx", ".prj", ".cpg", ".qix", ".qmd", ".sbn", ".sbx")


def _side_file(file: Path, suffix: str) -> Path | None:
    spellings = (file.with_suffix(suffix), file.with_suffix(suffix.upper()))
    return next((side for side in spellings if side.is_file()), None)


def undeclared_encoding(file: Path) -> str | None:
    """UTF-8 for attributes that are valid as such, which GDAL would take for Latin-1."""
    attributes = _side_file(file, ".dbf")
    if attributes is None or _side_file(file, ".cpg"):
        return None
    with attributes.open("rb") as stream:
        stream.seek(int.from_bytes(stream.read(10)[8:], "little"))
        records = stream.read(1 << 24).rstrip(bytes(range(128, 256)))
    return None if "\ufffd" in records.decode(errors="replace") else "UTF-8"


def whole_shapefile(file: Path, name: str, stack: ExitStack) -> Path:
    """The shapefile or, if its index is lost, a temporary copy for which GDAL rebuilds it."""
    with file_faults(name), file.open("rb") as stream:
        header = stream.read(100)
    if int.from_bytes(header[24:28], "big") * 2 > file.stat().st_size:
        raise InputError(f"{name} is cut short; fetch or copy it again")
    if _side_file(file, ".shx"):
        return file.absolute()
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / file.name
    with file_faults(name):
        for side in filter(None, (_side_file(file, s) for s in (".dbf", ".prj", ".cpg"))):
            shutil.copyfile(side, copy.with_suffix(side.suffix))
        shutil.copyfile(file, copy)
    before = pyogrio.get_gdal_config_option("SHAPE_RESTORE_SHX")
    pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": True})
    stack.callback(pyogrio.set_gdal_config_options, {"SHAPE_RESTORE_SHX": before})
    warn_data(f"{name} has no .shx file; its index was rebuilt in a temporary copy")
    return copy
