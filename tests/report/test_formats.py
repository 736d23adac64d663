from math import inf, nan

import pytest

from detailnet.report import formats

CASES = [
    ("number", (1234567.4,), "1,234,567"),
    ("number", (-1234.56, 1), "\u22121,234.6"),
    ("number", (-0.2,), "0"),
    ("number", (nan,), "\u2013"),
    ("number", (inf,), "\u2013"),
    ("figure", (0.25449,), "0.254"),
    ("figure", (9.996,), "10.0"),
    ("figure", (12345.6,), "12,346"),
    ("figure", (0,), "0"),
    ("percent", (0.494,), "49%"),
    ("percent", (0.001,), "<1%"),
    ("percent", (0.999,), ">99%"),
    ("percent", (1 - 1e-12,), "100%"),
    ("percent", (0.0, 1), "0.0%"),
    ("length", (999.4,), "999 m"),
    ("length", (999.6,), "1.00 km"),
    ("length", (12345,), "12.3 km"),
    ("counted", (1, "pole"), "1 pole"),
    ("counted", (1200, "person", "people"), "1,200 people"),
]


@pytest.mark.parametrize(("name", "arguments", "text"), CASES)
def test_numbers_are_rounded_and_grouped(name, arguments, text):
    assert getattr(formats, name)(*arguments) == text


def test_money_is_named_in_millions():
    assert formats.money(15_837_095, "USD") == "USD 15.8 million"
    assert formats.money(999_700_000, "UGX") == "UGX 1.00 billion"
    assert formats.money(452.2, "USD") == "USD 452"


def test_the_page_writes_numbers_as_python_does(open_blank):
    page = open_blank({})
    for name, arguments, text in CASES:
        assert page.evaluate("([name, given]) => Format[name](...given)", [name, arguments]) == text
