"""What kind of file this is, and which files a folder or a zip holds."""

import re
import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from detailnet.core.encodings import (
    FilePath,
    check_size,
    file_faults,
    local_file,
    read_head,
    wide_encoding,
)
from detailnet.errors import InputError, first_few
from detailnet.readers import limits

TABLE_FORMATS = ("delimited", "workbook", "parquet")
VECTOR_SUFFIXES = (
    *(".shp", ".gpkg", ".geojson", ".geojsonl", ".geojsons", ".ndjson", ".jsonl", ".fgb", ".gdb"),
    *(".kml", ".kmz", ".gpx", ".gml", ".osm", ".pbf", ".parquet", ".geoparquet", ".tab", ".mif"),
)
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")

_SIGNATURES = {
    b"PAR1": "parquet",
    b"\xd0\xcf\x11\xe0": "workbook",  # Excel 97 to 2003
    b"SQLite format 3": "gdal",
    b"fgb\x03": "gdal",
    b"\x00\x00\x27\x0a": "shapefile",
}
_REFUSED = {
    (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+"): "a raster; give a table or a vector layer",
    (b"Rar!", b"7z\xbc\xaf", b"\xfd7zXZ", b"BZh9"): "an archive, but not a zip; unpack it first",
    (b"%PDF",): "a PDF; give the data as a table or a vector layer",
    (b"version https://git-lfs",): "a Git LFS pointer; download the file that it stands for",
}
# GDAL would follow these to other files or to servers, whatever the file is called.
_REFERENCES = re.compile(
    r"<OGRVRTDataSource|<VRTDataset|<OGRWFSDataSource|WFS_Capabilities|gdal_streamed_alg|"
    r"\\IsSeamless|open table \"",
    re.IGNORECASE,
)


def file_format(path: FilePath, name: FilePath) -> str:
    """Tell a file's format from its first bytes, since downloads are often misnamed.

    One of `TABLE_FORMATS`, "zip", "shapefile", "json", "xml" or "gdal" (which GDAL opens by its
    path). `name` is what messages call the file.
    """
    if _is_geodatabase(Path(path)):
        return "gdal"
    head = read_head(path)
    check_size(name, Path(path).stat().st_size, limits.MAX_FILE_BYTES)
    text = head.decode(wide_encoding(head) or "utf-8", "ignore").lstrip("\ufeff\x1e \t\r\n")
    if head.startswith(b"PK") and head[2:4] in (b"\x03\x04", b"\x05\x06"):
        return _zip_format(path, name)
    for signatures, what in _REFUSED.items():
        if head.startswith(signatures):
            raise InputError(f"{name} is {what}")
    kind = next((kind for start, kind in _SIGNATURES.items() if head.startswith(start)), None)
    kind = "gdal" if b"OSMHeader" in head[:32] else kind or _text_format(text, name)
    if kind not in TABLE_FORMATS and _REFERENCES.search(text):
        raise InputError(f"{name} only refers to other files or servers; give the data itself")
    return kind


def data_files(folder: Path) -> list[Path]:
    """The tables and layers under a folder, without side files, licences and hidden files."""
    files = [
        file
        for file in sorted(folder.rglob("*"))
        if (file.is_file() or _is_geodatabase(file))
        and not any(
            part.startswith((".", "~$", "__MACOSX")) for part in file.relative_to(folder).parts
        )
    ]
    known = with_suffix(files, (*VECTOR_SUFFIXES, *TABLE_SUFFIXES, ".zip"))
    return known or [
        file
        for file in with_suffix(files, (".json", ".txt", ".xml", ".dat"))
        if not re.search(r"(?i)read_?me|licen[cs]e", file.name)
    ]


def with_suffix(files: Iterable[Path], suffixes: tuple[str, ...]) -> list[Path]:
    """The files that end in one of `suffixes`, gzipped or not."""
    return [file for file in files if file.name.lower().removesuffix(".gz").endswith(suffixes)]


@contextmanager
def unpacked(path: FilePath, name: FilePath) -> Iterator[Path]:
    """A temporary folder with the contents of a zip."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        with _open_zip(path, name) as archive:
            archive.extractall(folder)  # which keeps every member inside the folder
        yield Path(folder)


def choose(name: FilePath, what: str, offered: Sequence[str], wanted: str | None) -> int:
    """The position of the sheet, layer or file called `wanted`, or of the only one."""
    listed = first_few(map(repr, offered), 30)
    if wanted is None:
        if len(offered) == 1:
            return 0
        if not offered:
            raise InputError(f"{name} holds no {what} with data; check that it is the right file")
        raise InputError(
            f"{name} has several {what}s ({listed}); say which to read in the setting inputs.layers"
        )
    for fold in (str, lambda text: text.strip().casefold(), lambda text: Path(text).stem.lower()):
        found = [place for place, text in enumerate(offered) if fold(text) == fold(wanted)]
        if len(found) == 1:
            return found[0]
    raise InputError(
        f"{name} has no {what} {wanted!r}; it has {listed}. Correct the setting inputs.layers"
    )


def _text_format(text: str, name: FilePath) -> str:
    if re.match(r"(?i)!table|version\s+\d+\s+charset", text):  # MapInfo
        return "gdal"
    if re.match(r"(?is)(<\?xml.*?>\s*)?<(!doctype html|html)", text):
        raise InputError(f"{name} is a web page, not data; download the file itself")
    if re.match(r'\{\s*["}]|\[\s*[\[{]', text):
        return "json"
    return "xml" if re.match(r"<[?!\w]", text) else "delimited"


def _is_geodatabase(path: Path) -> bool:
    return path.suffix.lower() == ".gdb" and (path / "a00000001.gdbtable").is_file()


def _zip_format(path: FilePath, name: FilePath) -> str:
    with _open_zip(path, name) as archive:
        members = {member.filename: member.file_size for member in archive.infolist()}
    if {"xl/workbook.xml", "xl/workbook.bin"} & set(members) or {"mimetype", "content.xml"} <= set(
        members
    ):
        check_size(name, sum(members.values()), limits.MAX_WORKBOOK_BYTES, unpacked=True)
        return "workbook"
    return "zip"


@contextmanager
def _open_zip(path: FilePath, name: FilePath) -> Iterator[zipfile.ZipFile]:
    try:
        with file_faults(name), zipfile.ZipFile(local_file(path)) as archive:
            members = archive.infolist()
            size = sum(member.file_size for member in members)
            check_size(name, size, limits.MAX_UNPACKED_BYTES, unpacked=True)
            if len(members) > limits.MAX_ARCHIVE_FILES:
                raise InputError(
                    f"{name} holds more than the limit of {limits.MAX_ARCHIVE_FILES:,} files; "
                    "unpack the ones that you need"
                )
            yield archive
    except (zipfile.BadZipFile, RuntimeError) as error:  # the latter: a password, or a rare method
        raise InputError(
            f"{name} cannot be unpacked ({error}); fetch it again, or unpack it yourself"
        ) from error
