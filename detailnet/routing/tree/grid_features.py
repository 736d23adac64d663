"""The spare capacity and the voltage of the existing grid, feature by feature."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats, Ints
from detailnet.core.network import Network
from detailnet.errors import InputError, first_few

UNKNOWN = 0  # the place of a feature that can supply any load at 1 pu
VOLTAGE_RANGE_PU = (0.8, 1.1)


@dataclass(frozen=True)
class GridFeatures:
    """Features by their place, which is one more than their row in `numbers`."""

    numbers: pd.Index
    of_shape: Ints
    capacity_kw: Floats
    voltage_pu: Floats

    @classmethod
    def of(cls, table: pd.DataFrame | None, shapes: int) -> "GridFeatures":
        """From the `grid_features` of `extend_engineered`."""
        if table is None:
            return cls(pd.Index([]), np.full(shapes, UNKNOWN), np.full(1, np.inf), np.ones(1))
        if len(table) != shapes:
            raise InputError(f"grid_features has {len(table)} rows; give one for each of {shapes}")
        place, numbers = pd.factorize(np.asarray(table.get("feature", range(shapes))), sort=True)
        stated = table.reindex(columns=["capacity_kw", "voltage_pu"]).astype(float)
        low, high = VOLTAGE_RANGE_PU
        wrong = (stated["capacity_kw"] < 0) | ~stated["voltage_pu"].fillna(1).between(low, high)
        if len(rows := np.flatnonzero(wrong | (place < 0))):
            raise InputError(
                f"grid_features is wrong in rows {first_few(rows)}; give a feature, a capacity_kw "
                f"of at least 0 and a voltage_pu from {low} to {high}"
            )
        least = stated.groupby(place).min()
        capacity_kw, voltage_pu = least["capacity_kw"].fillna(np.inf), least["voltage_pu"].fillna(1)
        return cls(pd.Index(numbers), place + 1, np.r_[np.inf, capacity_kw], np.r_[1.0, voltage_pu])

    def of_taps(self, nodes: pd.DataFrame) -> Ints:
        """The place of the feature that each node names, as a tap of an earlier step does."""
        if "grid_feature" not in nodes:
            return np.full(len(nodes), UNKNOWN)
        return np.asarray(self.numbers.get_indexer(nodes["grid_feature"]) + 1)

    def written_on(self, network: Network, taps: Ints, places: Ints) -> Network:
        """The network with the feature, the capacity and the voltage of some taps, by their ids."""
        taps, places = taps[places != UNKNOWN], places[places != UNKNOWN]
        if not len(taps):
            return network
        capacity_kw = self.capacity_kw[places]
        columns = {
            "grid_feature": self.numbers[places - 1],
            "capacity_kw": np.where(capacity_kw < np.inf, capacity_kw, np.nan),
            "voltage_pu": self.voltage_pu[places],
        }
        nodes = network.nodes.reindex(columns=list(columns))
        for name, values in columns.items():
            nodes.loc[taps, name] = np.asarray(values, dtype=float)
        return replace(network, nodes=network.nodes.assign(**nodes))
