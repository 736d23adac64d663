import numpy as np
import pytest

from detailnet.core.network import Network, make_lines, make_nodes
from detailnet.distribution import solve_mv
from detailnet.errors import InputError
from detailnet.scenario.catalogue import Catalogue

CATALOGUE = Catalogue()


def feeder(load_kw=2000.0, conductor="ACSR 34/6"):
    """A tap, 20 km to a junction, no distance to a transformer with its LV, and an island."""
    nodes = make_nodes(
        [-1, -2, 0, 1, 2, 3],
        kind=["tap", "junction", "transformer", "pole", "transformer", "transformer"],
        level=["mv", "mv", "mv", "lv", "mv", "mv"],
        load_kw=[0, 0, load_kw, 77, 10, 10],
        voltage_pu=[np.nan, np.nan, np.nan, 0.95, np.nan, np.nan],
    )
    lines = make_lines(
        from_node=[-2, -2, 0, 2],
        to_node=[-1, 0, 1, 3],
        level=["extension", "extension", "lv", "mv"],
        length_m=[20_000, 0, 40, 500],
        conductor=[conductor, conductor, "ABC 4x25", conductor],
        loading=[np.nan, np.nan, 0.3, np.nan],
    )
    return Network(nodes, lines)


def test_one_load_matches_the_closed_form():
    # V^4 + (2 (PR + QX) - U^2) V^2 + S^2 Z^2 = 0, with R = 20 km x 0.834 x (1 + 0.00403 x 50)
    r, x, p, s = 20.041, 7.64, 2e6, 2e6 / 0.9
    half = 33e3**2 / 2 - p * r - np.sqrt(s**2 - p**2) * x
    volts = np.sqrt(half + np.sqrt(half**2 - s**2 * (r**2 + x**2)))
    amps = s / volts / np.sqrt(3)
    solved = solve_mv(feeder(), CATALOGUE)
    expected = [1, volts / 33e3, volts / 33e3, 0.95, np.nan, np.nan]
    assert solved.nodes.voltage_pu.tolist() == pytest.approx(expected, abs=1e-5, nan_ok=True)
    expected = [amps / 170, amps / 170, 0.3, np.nan]
    assert solved.lines.loading.tolist() == pytest.approx(expected, rel=1e-4, nan_ok=True)
    assert solved.lines.loss_kw[0] == pytest.approx(3 * amps**2 * r / 1000, rel=1e-4)


def test_sources_that_are_joined_share_the_load_between_them():
    kinds = ["tap", "tap", "transformer", "plant", "junction", "tap"]
    nodes = make_nodes(range(6), kind=kinds, load_kw=[0, 0, 500, 0, 0, 0])
    ends = {"from_node": range(5), "to_node": range(1, 6)}
    lines = make_lines(**ends, length_m=900, conductor="ACSR 34/6")
    half = 250 / 0.9 / 33 / np.sqrt(3) / 170
    loading = solve_mv(Network(nodes, lines), CATALOGUE).lines.loading
    assert loading.tolist() == pytest.approx([0, half, half, 0, 0], rel=1e-3, abs=1e-6)


def test_a_load_beyond_collapse_shows_as_a_low_voltage():
    assert 0 < solve_mv(feeder(load_kw=50_000), CATALOGUE).nodes.voltage_pu[0] < 0.6


def test_an_empty_network_and_an_unknown_conductor():
    assert solve_mv(Network.empty(), CATALOGUE).nodes.empty
    with pytest.raises(InputError, match="lacks: Dog"):
        solve_mv(feeder(conductor="Dog"), CATALOGUE)
