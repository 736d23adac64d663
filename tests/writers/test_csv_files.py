import codecs

import pandas as pd

from detailnet.writers.csv_files import write_csv


def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path):
    names = ["=1+1", "+x", "-x", "@x", " =x", "a=b"]
    write_csv(pd.DataFrame({"name": names, "budget": -1.5}), tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv")
    assert list(table["name"]) == ["'=1+1", "'+x", "'-x", "'@x", "' =x", "a=b"]
    assert set(table["budget"]) == {-1.5}


def test_only_a_file_with_accents_is_marked_as_utf8(tmp_path):
    for name, marked in (("Gulu", False), ("Léona", True)):
        write_csv(pd.DataFrame({"name": [name]}), tmp_path / "a.csv")
        assert (tmp_path / "a.csv").read_bytes().startswith(codecs.BOM_UTF8) == marked
        assert pd.read_csv(tmp_path / "a.csv")["name"][0] == name
