import numpy as np
import pytest

from detailnet.readers.timeseries.pvgis_table import read_rows


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize("is_last_line_ended", [True, False])
def test_numbers_are_those_that_python_reads(ending, is_last_line_ended):
    rng = np.random.default_rng(0)
    cells = [
        [f"{value:.{rng.integers(9)}f}" for value in row] for row in rng.normal(0, 900, (500, 3))
    ]
    lines = [",".join([f"20190101:{row % 24:02}10", *each]) for row, each in enumerate(cells)]
    stamps, values = read_rows((ending.join(lines) + ending * is_last_line_ended).encode(), 3)
    assert values.T.tolist() == [[float(cell) for cell in row] for row in cells]
    assert stamps[:26] == b"20190101:000020190101:0100"
    assert len(stamps) == 500 * 13


@pytest.mark.parametrize(
    "row",
    [
        "20190101:0110,1.0",
        "20190101:0110,1.0,2.0,3.0",
        "20190101:0110,,2.0",
        "20190101:0110,1e3,2.0",
        "20190101:0110,1.0.0,2.0",
        "20190101:0110,-,2.0",
        "20190101:0110,1.0,2.0 W",
        "20190101:0110,1.0,0.1234567890123456",
        "20190101:110,1.0,2.0",
        "2019",
    ],
)
@pytest.mark.parametrize("after", ["", "\n20190101:0210,1.0,2.0"])
def test_any_other_row_is_left_to_the_general_reader(row, after):
    assert read_rows(f"20190101:0010,1.0,2.0\n{row}{after}".encode(), 2) is None
