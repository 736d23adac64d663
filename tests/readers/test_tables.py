import datetime
import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from detailnet.errors import DataWarning, InputError
from detailnet.readers import limits
from detailnet.readers.tables import find_column, numbers, read_table

pytestmark = pytest.mark.filterwarnings("error")
CLEAN = "name,lon,population\nGulu,32.25,1250\nAwach,-2.5,57\n"
EXPECTED = {"name": ["Gulu", "Awach"], "lon": [32.25, -2.5], "population": [1250, 57]}


@pytest.fixture
def read(tmp_path):
    def save_and_read(text, **keywords):
        (tmp_path / "t.csv").write_bytes(text.encode() if isinstance(text, str) else text)
        return read_table(tmp_path / "t.csv", **keywords)

    return save_and_read


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.rstrip(),
        gzip.compress(CLEAN.encode()),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", "|"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",\n") + ",,,\n,,,\n",
        "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Survey of 2024, final,\n,,\nExported:,2024-03-01,\n" + CLEAN,
        "Place,,Counts\n" + CLEAN,
        CLEAN.replace("Awach", "\n  \n# checked\nAwach"),
        CLEAN + "\nSource: census\nCopyright, 2001-2023\n",
        " NAME ,Lon,Population\nGulu,3.225E1,1250.0\nAwach,\u22122.5,+57\n",
        'name, lon, population\n"Gulu", "32.25", "1,250"\n"Awach", "-2.5", "57"\n',
        'name,lon,population\nGulu,"32,25",1.250\nAwach,"-2,5",57\n',
        "name;lon;population\nGulu;32,25;1.250\nAwach;-2,5;57\n",
        "name;lon;population\nGulu;32,25;1\xa0250\nAwach;-2,5;57\n",
        "name;lon;population\nGulu;32.25;1'250\nAwach;-2,5;57\n",
    ],
)
def test_every_way_of_saving_gives_the_same_table(read, text):
    assert read(text).to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (CLEAN + "Total,,1307\n", "row 4: 'Total 1307'"),
        (CLEAN + "checked by us\n", "row 4"),
        (CLEAN.replace("Awach", "name,lon,population\nAwach"), "row 3"),
        (CLEAN.replace("Gulu", ",deg,people\nGulu"), "row 2"),
        (CLEAN.replace("Gulu", "#loc+name,#geo+lon,#population\nGulu"), "row 2"),
    ],
)
def test_rows_that_are_not_data_are_told(read, text, told):
    with pytest.warns(DataWarning, match=told):
        assert read(text).to_dict("list") == EXPECTED


def test_a_place_called_total_stays(read):
    assert read(CLEAN + "Total,3.5,4\n")["population"].tolist() == [1250, 57, 4]


def test_the_index_is_the_files_own_row(read):
    table = read('Title\n\nname,kw\n"two\nlines",1\n\nb,2\n')
    assert table.index.tolist() == [4, 6]
    assert table.attrs["preamble"].strip() == "Title"


def test_a_row_longer_than_a_block(read):
    table = read(f"note,kw\n{'x' * 3_000_000},1\nshort,2\n")
    assert table["note"].str.len().tolist() == [3_000_000, 5]


def test_a_proj4_line_is_the_crs(read):
    table = read("PROJ.4 +proj=utm +zone=28 +datum=WGS84,,\n" + CLEAN)
    assert table.attrs["crs"] == "+proj=utm +zone=28 +datum=WGS84"


def test_expected_names_choose_among_header_rows(read):
    text = "time,output\nlocal,measured\n1,2.5\n2,3.5\n"
    assert list(read(text, expect=["time", "Output"])) == ["time", "output"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.5\n2\n", {"column_1": [1.5, 2]}),
        ("1,5\n2\n0,25\n", {"column_1": [1.5, 2, 0.25]}),
        ("load\n3,34\n3,1\n", {"load": [3.34, 3.1]}),
        ("0,5\n1,7\n2,4\n3,4\n", {"column_1": [0, 1, 2, 3], "column_2": [5, 7, 4, 4]}),
        ("wkt\nLINESTRING (0 0, 1 1)\n", {"wkt": ["LINESTRING (0 0, 1 1)"]}),
        ("code,class\n", {"code": [], "class": []}),
        ("a,b\nx,y\nz,w\n", {"a": ["x", "z"], "b": ["y", "w"]}),
    ],
)
def test_narrow_and_headerless_tables(read, text, expected):
    assert read(text).to_dict("list") == expected


def test_a_missing_first_value_is_not_the_header(read):
    np.testing.assert_array_equal(read("load\nn/a\n2.5\n3\n")["load"], [np.nan, 2.5, 3])


def test_codes_stay_text_and_words_for_nothing_are_empty(read):
    table = read("id,long,place,kw,share\n007,12345678901234567891,NA,n/a,8%\n12,2,Nan,1.5,0.5\n")
    assert table["id"].tolist() == ["007", "12"]
    assert table["long"].tolist() == ["12345678901234567891", "2"]
    assert table["place"].tolist() == ["NA", "Nan"]
    np.testing.assert_array_equal(table["kw"], [np.nan, 1.5])
    assert table["share"].tolist() == [0.08, 0.5]


@pytest.mark.parametrize(
    "text",
    [
        'name,kw\na,"1,250"\nb,57\n',
        "name;kw\na;1.250\nb;57\n",
        "name;kw\na;1,250\nb;57\n",
        "lon;kw\n32.25;1,250\n32.5;2,500\n",
    ],
)
def test_ambiguous_numbers_are_refused(read, text):
    with pytest.raises(InputError, match=r"'kw' has a mark .*row 2: '1[.,]250'"):
        read(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        (CLEAN + "Maka, Mor,3.5,4\n", r"rows \(4\) have more cells"),
        ("lon,lat\n32,25,2,75\n32,5,2,5\n", "more cells"),
        (CLEAN.replace("Gulu", '"Gulu') + "Lira,3.5,4\n", "row 2 is not closed"),
        ("<!DOCTYPE html><html>", "web page"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as .xlsx"),
        (b"PK\x03\x04cut", "cannot be unpacked"),
        (b"PAR1cut", "damaged Parquet"),
        ('{"type": "Point"}', "not a table"),
    ],
)
def test_broken_tables_are_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_short_rows_are_padded_and_told(read):
    with pytest.warns(DataWarning, match=r"rows \(3\) have fewer cells"):
        table = read(CLEAN.replace("Awach", "Lira,3.5\nAwach"))
    np.testing.assert_array_equal(table["population"], [1250, np.nan, 57])


def test_find_column(read):
    table = read("Área (m²),Peak kW,pop,POP\n1,2,3,4\n")
    assert find_column(table, "absent", "peak_kw") == "peak kw"
    assert find_column(table, "area_m2") == "área (m²)"
    assert find_column(table, "area") is None
    assert find_column(table, "area", any_unit=True) == "área (m²)"
    with pytest.raises(InputError, match="more than one column called 'pop'"):
        find_column(table, "pop")


def test_numbers_names_the_rows_that_are_none(read):
    table = read("hour;kw\n00;1,5\n01;about 2\n02;\n03;#DIV/0!\n")
    assert numbers(table, "hour", "t.csv").tolist() == [0, 1, 2, 3]
    with pytest.raises(InputError, match=r"2 of 4 rows \(row 3: 'about 2', row 5: '#DIV/0!'\)"):
        numbers(table, "kw", "t.csv")


def test_workbooks_mix_typed_and_text_cells(tmp_path):
    noon = datetime.datetime(2024, 3, 1, 11, 59, 59, 999000)
    rows = [["Title"], [], [None, "Id", "kW", "When"], [None, "007", 1.234, noon], [None, 8, "2,5"]]
    table = read_table(workbook(tmp_path / "t.xlsx", Notes=[["Read me"]], Data=rows))
    assert table.index.tolist() == [4, 5]
    assert table.to_dict("list") == {
        "id": ["007", "8"],
        "kw": [1.234, 2.5],
        "when": ["2024-03-01 12:00:00", None],
    }


def test_a_sheet_is_chosen_by_name_or_by_its_columns(tmp_path):
    path = workbook(tmp_path / "t.xlsx", A=[["x", "y"], [1, 2]], B=[["kw", "h"], [3, 4]])
    assert read_table(path, sheet="b")["kw"].tolist() == [3]
    assert read_table(path, expect=["x", "y"])["x"].tolist() == [1]
    with pytest.raises(InputError, match=r"several sheets \('A', 'B'\).*inputs.layers"):
        read_table(path)
    with pytest.raises(InputError, match="no sheet 'C'"):
        read_table(path, sheet="C")


def test_a_damaged_workbook_is_refused(tmp_path):
    path = workbook(tmp_path / "t.xlsx", A=[["x"], [1]])
    data = path.read_bytes()
    start = data.index(b"sheet1.xml") + 10
    path.write_bytes(data[:start] + b"\xff" * 20 + data[start + 20 :])
    with pytest.raises(InputError, match="damaged"):
        read_table(path)


def test_formulas_without_results_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"column 2 .* never worked out"):
        read_table(workbook(tmp_path / "t.xlsx", A=[["x", "y"], [1, "=A2*2"]]))


def test_parquet_and_zip(tmp_path):
    pd.DataFrame(EXPECTED, index=[5, 9]).rename(columns=str.upper).to_parquet(tmp_path / "t.pq")
    assert read_table(tmp_path / "t.pq").to_dict("list") == EXPECTED
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("data/t.csv", CLEAN)
        archive.writestr("__MACOSX/data/._t.csv", b"\x00\x05")
        archive.writestr("LICENSE.txt", "Open")
    assert read_table(tmp_path / "t.zip").to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    "limit", ["MAX_ROWS", "MAX_FILE_BYTES", "MAX_UNPACKED_BYTES", "MAX_ARCHIVE_FILES"]
)
def test_limits(tmp_path, monkeypatch, limit):
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("t.csv", CLEAN)
    monkeypatch.setattr(limits, limit, 0)
    with pytest.raises(InputError, match="more than the limit"):
        read_table(tmp_path / "t.zip")


@pytest.mark.parametrize(
    ("name", "rows", "first"),
    [
        ("solar/tmy_45.000_8.000_2005_2023.csv", 8760, "time(utc)"),
        ("solar/ninja_pv_gen_zambia.csv", 8760, "time"),
        ("solar/nasa_power_hourly.csv", 12384, "year"),
        ("leona/all-sectors-expected.csv", 102, "name"),
    ],
)
def test_real_preambles_and_footers(shared, name, rows, first):
    table = read_table(shared / "data" / name)
    assert (len(table), table.columns[0]) == (rows, first)


def test_onssets_table_equals_pandas_reading(shared):
    path = shared / "data/djibouti/expected_full.csv"
    theirs = pd.read_csv(path).rename(columns=str.lower)
    ours = read_table(path).reset_index(drop=True)
    texts = theirs.columns[[kind.kind == "O" for kind in theirs.dtypes]]
    pd.testing.assert_frame_equal(ours, theirs.astype(dict.fromkeys(texts, object)))
