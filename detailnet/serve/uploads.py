"""Dropped files: which are taken, and where they go. No file is ever replaced.

The files of one drop wait together, so that a shapefile's parts stay together.
"""

import filecmp
import re
import shutil
import unicodedata
import zipfile
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path

from detailnet.core.encodings import read_head
from detailnet.errors import InputError
from detailnet.readers.files import TABLE_SUFFIXES, VECTOR_SUFFIXES, unpacked, with_suffix
from detailnet.readers.vector.shapefiles import SIDE_SUFFIXES
from detailnet.serve.project import INPUTS, Project

RASTERS = (".tif", ".tiff", ".asc", ".hgt")
# Formats that can send GDAL to other files, which need not be in the folder.
_POINTING = (".vrt", ".tab", ".mif", ".ovr", ".msk")
_POINTING_STARTS = (b"EHFA_HEADER_TAG", b"\x89HDF", b"CDF\x01", b"CDF\x02")
_POINTING_TEXT = re.compile(rb"(?i)<(OGR)?VRTData|<GDAL_WM|<GDALTileIndex|^\W*!table")
DATA_SUFFIXES = tuple(
    suffix
    for suffix in (*VECTOR_SUFFIXES, *TABLE_SUFFIXES, *RASTERS, ".zip", ".json", ".txt", ".epw")
    if suffix not in (*_POINTING, ".gdb")
)
_NOT_DATA = re.compile(r"(?i)[.~]|read_?me|licen[cs]e")
_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)\.")
_MAX_NAME_BYTES = 200


def is_data(file: Path) -> bool:
    """Whether a file, by its name, may be an input."""
    return bool(with_suffix([file], DATA_SUFFIXES)) and not _NOT_DATA.match(file.name)


def is_side_file(file: Path) -> bool:
    return file.suffix.lower() in SIDE_SUFFIXES


def waiting_place(project: Project, drop: str, name: str) -> Path:
    """Where to write a file of a drop. Its name is made one that any system takes as a name."""
    if re.search(r"[/\\]", name) or name.startswith("."):
        raise InputError(f"{name!r} is not a plain file name; rename the file")
    name = re.sub(r'[\x00-\x1f\x7f<>:"|?*\[\]!]', "_", unicodedata.normalize("NFC", name)).strip()
    if len(name.encode(errors="replace")) > _MAX_NAME_BYTES or _DEVICES.match(name):
        raise InputError(f"{name} cannot be stored under that name; give it a shorter or other one")
    if with_suffix([Path(name)], _POINTING):
        raise _points_elsewhere(name)
    if not (with_suffix([Path(name)], DATA_SUFFIXES) or is_side_file(Path(name))):
        raise InputError(
            f"{name} was left out: give CSV, Excel, GeoPackage, GeoJSON, KML, a shapefile, "
            "GeoTIFF, a weather file, or a zip of these"
        )
    folder = waiting_room(project, drop)
    folder.mkdir(parents=True, exist_ok=True)
    return folder / name


def waiting_room(project: Project, drop: str) -> Path:
    if not re.fullmatch(r"[\w-]{1,40}", drop, re.ASCII):
        raise InputError(f"{drop!r} does not name a drop of files")
    return project.own("incoming", drop)


def take_in(project: Project, drop: str, into: str = INPUTS) -> tuple[list[Path], list[str]]:
    """Move a drop's files into the project. Return the data files, and why others were refused."""
    room, kept, faults = waiting_room(project, drop), [], []
    try:
        for archive in [file for file in _files(room) if file.suffix.lower() == ".zip"]:
            try:
                faults += _unpack(project, drop, archive)
            except InputError as error:
                faults += [fault.replace(str(archive), archive.name) for fault in error.faults]
                archive.unlink()
        for group in _grouped(_files(room)):
            try:
                for file in group:
                    refuse_pointers(file)
                kept += _stored(project, into, group)
            except InputError as error:
                faults += error.faults
    finally:
        shutil.rmtree(room, ignore_errors=True)
    return kept, faults


def refuse_pointers(file: Path) -> None:
    """Refuse a file that refers to others, whatever it is called."""
    head = read_head(file) if file.stat().st_size else b""
    inner = []
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(file) as archive:
        inner = with_suffix(map(Path, archive.namelist()), _POINTING)
    if inner or head.startswith(_POINTING_STARTS) or _POINTING_TEXT.search(head):
        raise _points_elsewhere(file.name)


def parts_of(file: Path) -> list[Path]:
    """A file with any side files of a shapefile, or the files of a folder."""
    if file.is_dir():
        return _files(file)
    if file.suffix.lower() != ".shp":
        return [file]
    sides = (each for each in file.parent.iterdir() if each.stem == file.stem)
    return [file, *filter(is_side_file, sides)]


def _points_elsewhere(name: str) -> InputError:
    return InputError(
        f"{name} was left out, as its format can refer to other files; export the data itself as "
        "GeoPackage or GeoTIFF"
    )


def _files(folder: Path) -> list[Path]:
    return sorted(folder.iterdir()) if folder.is_dir() else []


def _unpack(project: Project, drop: str, archive: Path) -> list[str]:
    """Put a zip's data files in its place, each as if it had been dropped. Return the faults."""
    faults: list[str] = []
    with unpacked(archive, archive.name) as folder:
        files = [
            file.relative_to(folder)
            for file in sorted(folder.rglob("*"))
            if file.is_file() and "__MACOSX" not in file.parts and not _NOT_DATA.match(file.name)
        ]
        if any(file.suffix == ".gdbtable" for file in files):  # a geodatabase is read in its zip
            return []
        files = [
            file
            for file in files
            if (is_data(file) and file.suffix.lower() != ".zip") or is_side_file(file)
        ]
        if not files:
            raise InputError(f"{archive.name} holds no table, map layer or GeoTIFF")
        names = [file.name.lower() for file in (*files, *_files(archive.parent))]
        for file in files:
            whole = "-".join((archive.stem, *file.parts))
            try:
                name = file.name if len(set(names)) == len(names) else whole
                shutil.move(folder / file, waiting_place(project, drop, name))
            except InputError as error:
                faults += error.faults
    archive.unlink()
    return faults


def _grouped(files: Iterable[Path]) -> list[list[Path]]:
    groups = defaultdict(list)
    for file in files:
        is_part = is_side_file(file) or file.suffix.lower() == ".shp"
        groups[file.stem if is_part else file.name, is_part].append(file)
    return list(groups.values())


def _stored(project: Project, into: str, group: list[Path]) -> list[Path]:
    """Move files to `inputs`, or to `inputs/2` and so on where other files have their names."""
    main = [file.name for file in group if not is_side_file(file)]
    folders = []
    for version in count(1):
        folders.append(project.path(into, *([str(version)] if version > 1 else [])))
        if not folders[-1].exists():
            break
    if not main:  # parts that were forgotten join the latest shapefile of their name
        shapes = [
            file
            for folder in folders
            for file in _files(folder)
            if file.stem == group[0].stem and file.suffix.lower() == ".shp"
        ]
        if not shapes or not _fits(group, shapes[-1].parent):
            raise InputError(
                f"{group[0].name} is one part of a shapefile; drop all its parts together, with "
                f"{group[0].stem}.shp"
            )
        folders, main = [shapes[-1].parent], [shapes[-1].name]
    folder = next(folder for folder in folders if _fits(group, folder))
    folder.mkdir(parents=True, exist_ok=True)
    for file in group:
        if not (folder / file.name).exists():
            file.rename(folder / file.name)
    return [folder / name for name in main]


def _fits(group: list[Path], folder: Path) -> bool:
    """Whether each file's name is free in a folder, or taken by the very same content."""
    return all(
        not there.is_symlink() and (not there.exists() or filecmp.cmp(file, there, shallow=False))
        for file in group
        for there in [folder / file.name]
    )
