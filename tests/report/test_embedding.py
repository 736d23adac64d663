import json

import numpy as np
from numpy.testing import assert_array_equal

from detailnet.report.embedding import as_script_text, packed

HOSTILE = "</script><!--<script>alert(1)</script>\u2028{{ 1 }}"


def test_text_cannot_end_its_script_element():
    text = as_script_text({"name": HOSTILE, "values": np.array([1.5, np.nan, np.inf])})
    assert "<" not in text
    assert json.loads(text) == {"name": HOSTILE, "values": [1.5, None, None]}


def test_a_path_of_short_steps_packs_into_under_two_bytes_a_point():
    path = 70_000_000 + np.cumsum(np.random.default_rng(0).integers(-100, 100, 50_000))
    assert len(packed(path, smooth=True)["$packed"]) < 2 * len(path)


def test_the_page_unpacks_what_was_packed(open_blank):
    odd = [0, -1, 0.1236, -7.5, 9.9e11, np.nan, np.inf, -np.inf]
    path = np.cumsum(np.random.default_rng(0).integers(-70_000, 70_000, 500))
    data = {"odd": packed(odd, 3), "in": [{"path": packed(path, smooth=True)}], "none": packed([])}
    page = open_blank(data | {"text": HOSTILE})
    odd[2] = 0.124
    assert_array_equal(page.evaluate("[...Report.data.odd]"), odd)
    assert_array_equal(page.evaluate("[...Report.data.in[0].path]"), path)
    assert page.evaluate("[Report.data.none.length, Report.data.text]") == [0, HOSTILE]
