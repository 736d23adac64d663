import gzip

import pytest

from detailnet.core import encodings as text
from detailnet.core.encodings import read_text
from detailnet.errors import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")
PLACES = "name\nThiès\nSão Tomé\n"


def saved(folder, data):
    (folder / "file.txt").write_bytes(data)
    return folder / "file.txt"


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_is_read_without_a_word(tmp_path, encoding, ending, pack):
    data = pack(PLACES.replace("\n", ending).encode(encoding))
    assert read_text(saved(tmp_path, data)) == PLACES


@pytest.mark.parametrize(
    ("encoding", "written"),
    [
        ("cp1252", PLACES),
        ("mac_roman", PLACES),
        ("cp850", PLACES),
        ("cp1251", "name\nНовая деревня\nСтарый город\nБольшое село\n"),  # noqa: RUF001
    ],
)
def test_a_code_page_is_guessed_and_told(tmp_path, encoding, written):
    with pytest.warns(DataWarning, match=f"read as {encoding}"):
        assert read_text(saved(tmp_path, written.encode(encoding))) == written


def test_one_stray_byte_does_not_spoil_the_rest(tmp_path):
    with pytest.warns(DataWarning, match="line 4"):
        assert read_text(saved(tmp_path, PLACES.encode() + b"B\xe9")) == PLACES + "Bé"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"a\n\x00\x01\x02\x00\x00binary", "line 2 has a zero byte"),
        (gzip.compress(b"abc" * 999)[:-9], "cut short"),
        ("abc".encode("utf-16")[:-1], "damaged UTF-16"),
    ],
)
def test_damaged_files_are_refused(tmp_path, data, cause):
    with pytest.raises(InputError, match=cause):
        read_text(saved(tmp_path, data))


def test_only_local_files_are_read(tmp_path):
    for path, cause in [
        (tmp_path, "is a folder"),
        (tmp_path / "absent", "no such file"),
        (tmp_path.as_uri(), "only local files"),
        ("/vsimem/file.csv", "only local files"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_text(path)


@pytest.mark.parametrize(("pack", "verb"), [(bytes, "holds"), (gzip.compress, "unpacks to")])
def test_size_is_limited(tmp_path, monkeypatch, pack, verb):
    monkeypatch.setattr(text, "MAX_TEXT_BYTES", 1000)
    with pytest.raises(InputError, match=f"{verb} more than the limit"):
        read_text(saved(tmp_path, pack(b"a" * 1001)))
