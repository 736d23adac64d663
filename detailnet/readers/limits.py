"""Limits on what is read. They sit above real use, and refuse before memory runs out."""

from detailnet.core.encodings import FilePath
from detailnet.errors import InputError

# For formats that are read in parts. Text has a lower limit, `text.MAX_TEXT_BYTES`.
MAX_FILE_BYTES = 8_000_000_000
MAX_UNPACKED_BYTES = 4_000_000_000
# A workbook is read cell by cell, so its XML takes far longer than as many bytes of CSV.
MAX_WORKBOOK_BYTES = 1_000_000_000
MAX_ARCHIVE_FILES = 10_000
MAX_ROWS = 20_000_000
MAX_BUILDINGS = 20_000_000


def check_rows(path: FilePath, rows: int) -> None:
    """Refuse a table or layer of more than `MAX_ROWS`."""
    if rows > MAX_ROWS:
        raise InputError(
            f"{path} has {rows:,} rows, more than the limit of {MAX_ROWS:,}; cut it down to the "
            "area that you plan"
        )


def check_buildings(path: FilePath, buildings: int) -> None:
    """Refuse the tile that takes the count past `MAX_BUILDINGS`."""
    if buildings > MAX_BUILDINGS:
        raise InputError(
            f"{path} brings the buildings to {buildings:,}, more than the limit of "
            f"{MAX_BUILDINGS:,}; plan one region at a time"
        )
