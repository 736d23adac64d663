import numpy as np
import pytest

TIER_3 = [1.33] * 4 + [1.91, 3.46] + [4.43] * 10 + [4.88, 5.32, 7.09, 8.87, 7.76, 5.54, 3.55, 1.99]


@pytest.fixture(scope="session")
def suns():
    """Twelve years of kW per kWp, with cloudy spells and seasons of their own."""
    rng = np.random.default_rng(3)
    clear = np.maximum(np.sin((np.arange(24) - 5.5) * np.pi / 12), 0)
    season = np.cos(np.arange(365) / 58 + rng.uniform(0, 6, (12, 1))) * rng.uniform(
        0, 0.15, (12, 1)
    )
    cloud = rng.normal(size=(12, 366))
    days = np.clip(0.55 + season + 0.1 * (cloud[:, 1:] + cloud[:, :-1]), 0.05, 0.85)
    return (days[:, :, None] * clear).reshape(12, -1).astype(np.float32)


@pytest.fixture(scope="session")
def shapes():
    """Homes with an evening peak, and a load that differs from hour to hour at random."""
    homes = np.tile(TIER_3, 365)
    loads = np.array([homes, homes * np.random.default_rng(4).gamma(8, size=8760)])
    return loads / loads.sum(axis=1, keepdims=True)
