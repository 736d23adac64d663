"""Pages that we add, as SQLite itself checks, reads and changes them."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from detailnet.writers.geopackage import btree
from detailnet.writers.geopackage.columns import column_of


def filled(path, table, ids=None, page_bytes=512):
    types = {"f": "REAL", "i": "INTEGER", "O": "TEXT"}
    declared = ", ".join(f"c{n} {types[kind.kind]}" for n, kind in enumerate(table.dtypes))
    with closing(sqlite3.connect(path)) as sql:
        sql.execute(f"PRAGMA page_size = {page_bytes}")
        sql.execute(f"CREATE TABLE t (id INTEGER PRIMARY KEY, {declared})")
    ids = np.arange(1, len(table) + 1) if ids is None else ids
    with path.open("r+b") as file:
        btree.fill_table(file, 2, ids, [column_of(column.array) for _, column in table.items()])
    return closing(sqlite3.connect(path))


def assert_holds(sql, table):
    assert sql.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    expected = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    assert [list(row[1:]) for row in sql.execute("SELECT * FROM t")] == expected


def test_integers_at_the_limit_of_every_width(tmp_path):
    edges = [sign * 2**bits + off for bits in range(63) for sign in (1, -1) for off in (-1, 0, 1)]
    table = pd.DataFrame({"n": pd.array([*edges, 2**63 - 1, -(2**63), None], "Int64")})
    with filled(tmp_path / "a.db", table) as sql:
        assert_holds(sql, table)


def test_reals_come_back_to_the_bit_and_as_reals(tmp_path):
    rng = np.random.default_rng(0)
    special = [0, 1, -1, 2.0**31, 2.0**31 - 1, -(2.0**31), 2.0**63, 5e-324, np.inf, -np.inf, np.nan]
    reals = np.r_[special, rng.normal(size=500) * 10.0 ** rng.integers(-30, 30, 500)]
    with filled(tmp_path / "a.db", table := pd.DataFrame({"x": reals})) as sql:
        assert_holds(sql, table)
        assert set(sql.execute("SELECT typeof(c0) FROM t")) == {("real",), ("null",)}


@pytest.mark.parametrize("page_bytes", [512, 1024, 4096])
def test_text_of_every_length_up_to_several_pages(tmp_path, page_bytes):
    letters = "".join(np.random.default_rng(0).choice(list("abcdefgh"), 9000))
    table = pd.DataFrame({"text": [None, "Ségou", *(letters[:n] for n in range(9000))]})
    table = table.head(int(2.2 * page_bytes)).assign(after=7)
    with filled(tmp_path / "a.db", table, page_bytes=page_bytes) as sql:
        assert_holds(sql, table)


@pytest.mark.parametrize("columns", [1, 125, 126, 127, 128, 400])
@pytest.mark.parametrize("rows", [2, 3, 40])
def test_headers_of_one_byte_and_of_two(tmp_path, columns, rows):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(rows, columns)))
    with filled(tmp_path / "a.db", table) as sql:
        assert_holds(sql, table)


def test_a_deep_tree_is_searched_and_changed(tmp_path):
    ids = np.cumsum(np.random.default_rng(0).integers(1, 2**20, 120_000))
    table = pd.DataFrame({"n": ids % 1000})
    with filled(tmp_path / "a.db", table, ids) as sql:
        assert_holds(sql, table)
        for wanted in ids[::97].tolist():
            found = sql.execute("SELECT c0 FROM t WHERE id = ?", (wanted,)).fetchall()
            assert found == [(wanted % 1000,)]
        sql.execute("DELETE FROM t WHERE c0 < 500")
        sql.execute("UPDATE t SET c0 = c0 * 1000000")
        assert_holds(sql, table[table["n"] >= 500] * 1_000_000)


@pytest.mark.parametrize("locked_page", [3, 4, 5, 112, 113, 114, 222, 223, 224])
def test_the_page_that_sqlite_locks_is_left_blank(tmp_path, monkeypatch, locked_page):
    """It lies at 1 GB; moved here, SQLite can only find that nothing uses it."""
    monkeypatch.setattr(btree, "LOCKED_BYTE", (locked_page - 1) * 512)
    table = pd.DataFrame({"text": ["x" * 900] * 110})
    with filled(tmp_path / "a.db", table) as sql:
        ((finding,),) = sql.execute("PRAGMA integrity_check").fetchall()
        assert finding.splitlines()[1:] in (
            [f"Page {locked_page} is never used"],
            [f"Page {locked_page}: never used"],
        )
        assert sql.execute("SELECT sum(length(c0)) FROM t").fetchone() == (900 * 110,)
