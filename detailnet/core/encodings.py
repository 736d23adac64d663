"""The one place where a file's bytes become text: gzip, byte-order marks and code pages."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from detailnet.errors import InputError, warn_data

FilePath = str | PathLike[str]

# Text is held in memory whole. This is about eight million rows of Open Buildings.
MAX_TEXT_BYTES = 2_000_000_000

_GZIP = b"\x1f\x8b"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What Excel writes as "CSV", "CSV (Macintosh)" and "CSV (MS-DOS)" in western locales.
_WESTERN_PAGES = ("cp1252", "mac_roman", "cp850")
_OTHER_PAGES = ("cp1251", "cp1256", "cp874", "gb18030", "cp932")
_WESTERN_LETTERS = frozenset("áàâãäåæçéèêëíîïñóôõöøœúùûüß")
_WESTERN_SIGNS = frozenset("°º²³€£\xa0\u2018\u2019\u201c\u201d\u2013\u2014")


def read_text(path: FilePath) -> str:
    """Read a text file, gzipped or not, in any common encoding. Lines end in a line feed.

    A file that is neither marked nor valid UTF-8 is read in its likeliest code page, with a
    `DataWarning`. A missing, binary or oversized file raises `InputError`.
    """
    return to_utf8(read_bytes(path), path).decode()


def local_file(path: FilePath) -> Path:
    """The absolute path of a file on this computer. Anything else raises `InputError`."""
    if re.match(r"[a-z][a-z0-9+]+:[/\\]|[/\\]vsi\w+[/\\?]", str(path), re.IGNORECASE):
        raise InputError(f"{path}: only local files are read; download it and give its path")
    with file_faults(path):
        if not Path(path).is_file():
            if Path(path).is_dir():
                raise InputError(f"{path} is a folder; name a file in it")
            raise InputError(f"{path}: there is no such file; check its name and folder")
    return Path(path).absolute()


@contextmanager
def file_faults(path: FilePath) -> Iterator[None]:
    """Word a failure to open or unpack `path` as an `InputError`."""
    try:
        yield
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path} is damaged or cut short ({error}); fetch it again") from error
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror or error}); close any program that has it "
            "open, and check its permissions"
        ) from error


def check_size(path: FilePath, size: int, limit: int, *, unpacked: bool = False) -> None:
    """Refuse a file of more than `limit` bytes."""
    if size > limit:
        raise InputError(
            f"{path} {'unpacks to' if unpacked else 'holds'} more than the limit of "
            f"{limit / 1e9:g} GB; cut it down to the area that you plan"
        )


def read_head(path: FilePath, size: int = 65536) -> bytes:
    """The first bytes of a file, unpacked if it is gzipped."""
    with file_faults(path), local_file(path).open("rb") as file:
        packed = file.read(2) == _GZIP
        file.seek(0)
        return (gzip.GzipFile(fileobj=file) if packed else file).read(size)


def read_bytes(path: FilePath) -> bytes:
    """All the bytes of a file, unpacked if it is gzipped, up to `MAX_TEXT_BYTES`."""
    file = local_file(path)
    with file_faults(path):
        check_size(path, file.stat().st_size, MAX_TEXT_BYTES)
        data = file.read_bytes()
        if not data.startswith(_GZIP):
            return data
        unpacked = io.BytesIO()
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            while block := stream.read(1 << 22):
                unpacked.write(block)
                check_size(path, unpacked.tell(), MAX_TEXT_BYTES, unpacked=True)
        return unpacked.getvalue()


def to_utf8(data: bytes, path: FilePath, *, declared: str | None = None) -> bytes:
    """Recode text as UTF-8 with line feeds. `declared` is tried where it is not Unicode."""
    if wide := wide_encoding(data):
        try:
            data = data.decode(wide).encode()
        except UnicodeError as error:
            raise InputError(f"{path} is damaged {wide.upper()} text; save it again") from error
    while data.startswith(codecs.BOM_UTF8):
        data = data[3:]
    data = data.rstrip(b"\x00\x1a")  # padding, and DOS's end-of-file mark
    if b"\x00" in data:
        line = data.count(b"\n", 0, data.index(b"\x00")) + 1
        raise InputError(
            f"{path} is not a text file, or is damaged (line {line} has a zero byte); check that "
            "it is the file that you meant"
        )
    if not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            data = _decode_code_page(data, path, declared).encode()
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 if the text is so marked, or has UTF-16's pattern of zero bytes."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and not low.count(0):
            return encoding
    return None


def _decode_code_page(data: bytes, path: FilePath, declared: str | None) -> str:
    if declared:
        try:
            return data.decode(declared)
        except (LookupError, UnicodeDecodeError):
            pass  # the declaration is wrong, so guess as for any other file
    mixed = data.decode(errors="surrogateescape")
    strays = re.findall("[\udc80-\udcff]", mixed)
    if len(strays) <= len(re.findall("[\x80-\ud7ff]", mixed)):
        line = mixed.count("\n", 0, mixed.index(strays[0])) + 1
        warn_data(f"{path} is UTF-8 but for some letters, from line {line}, read as cp1252")
        return mixed.translate(
            {ord(stray): bytes([ord(stray) & 255]).decode("cp1252", "replace") for stray in strays}
        )
    start = len(mixed[: mixed.index(strays[0])].encode())
    words = re.findall(
        rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]*", data[max(start - 20, 0) :][:100_000]
    )
    encoding = _likeliest_code_page(b" ".join(words))
    warn_data(
        f"{path} is not UTF-8 and was read as {encoding}, which gives "
        f"{words[0].decode(encoding, 'replace')[:40]!r}; if that is wrong, save it as UTF-8"
    )
    return data.decode(encoding, "replace")


def _likeliest_code_page(words: bytes) -> str:
    """Detectors go wrong on a few accents, so they are asked only about other alphabets."""
    high = bytes(byte for byte in words if byte > 127)
    if sum(map(len, re.findall(rb"[\x80-\xff]{3,}", words))) > len(high) / 3:
        from charset_normalizer import from_bytes

        if match := from_bytes(words, cp_isolation=list(_OTHER_PAGES)).best():
            return match.encoding

    def likeness(encoding: str) -> float:
        usual = sum(
            (sign in _WESTERN_LETTERS or sign in _WESTERN_SIGNS)
            or 0.9 * (sign.lower() in _WESTERN_LETTERS)
            for sign in high.decode(encoding, "replace")
        )
        capitals_inside = re.findall("[a-z][À-Þ]", words.decode(encoding, "replace"))
        return usual - 2 * len(capitals_inside)

    return max(_WESTERN_PAGES, key=likeness)
