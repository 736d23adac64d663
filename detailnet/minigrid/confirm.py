"""The second simulation, in float64, of designs that the float32 search has found."""

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.minigrid.dispatch import SIZES, Physics, exact_totals
from detailnet.minigrid.prices import keeps_limits
from detailnet.scenario.minigrid import MinigridSettings

GROWTHS = (1e-6, 1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1)


def yearly_totals(designs: Floats, physics: Physics, suns: Floats, load: Floats) -> Floats:
    """Dispatch totals, of shape (totals, weather years, designs)."""
    designs = np.ascontiguousarray(designs)
    return np.stack([exact_totals(designs, physics, sun.astype(float), load) for sun in suns], 1)


def confirm(
    designs: Floats,
    physics: Physics,
    suns: Floats,
    load: Floats,
    settings: MinigridSettings,
    steps: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Designs that keep the limits in every year, and their `yearly_totals`.

    One that misses a limit by rounding grows until it keeps it, or else becomes NaN. It grows by
    whole `steps` where those are above 0, and not at all where they are NaN.
    """
    steps = np.zeros((SIZES, 1)) if steps is None else steps[:, None]
    designs = designs.copy()
    for growth in GROWTHS:
        totals = yearly_totals(designs, physics, suns, load)
        failing = ~keeps_limits(totals, load.sum(), settings).all(axis=0)
        if not failing.any():
            return designs, totals
        more = np.where(steps == 0, designs * growth, np.nan_to_num(steps))
        designs[:, failing] += more[:, failing]
    designs[:, failing] = np.nan
    return designs, totals
