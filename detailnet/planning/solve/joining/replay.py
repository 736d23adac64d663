"""Grid extension that is not done again when a plan is remade with few changes off the grid."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats, Ints
from detailnet.core.network import Network
from detailnet.planning.prepare.case import Case
from detailnet.planning.solve.extension import Caps, Extender
from detailnet.planning.solve.supply import Lines, Supply


class PastExtension(NamedTuple):
    """One call to extend the grid, and what came of it."""

    year: int
    before: Network
    wired: Ints
    after: Network
    lines: Lines

    def serves(self, supply: Supply, targets: pd.DataFrame, year: int) -> bool:
        connected = np.flatnonzero(self.lines.table["connected"])
        is_first = not len(supply.grid.nodes) and not len(self.before.nodes)
        return bool(
            year == self.year
            and (is_first or supply.grid is self.before)
            and np.isin(connected, targets.index).all()
            and (supply.wired_if_on_grid[connected] == self.wired[connected]).all()
        )


@dataclass
class Replay:
    """Extends the grid through an `extender`, or repeats what an earlier one did that year.

    The earlier one's case has the first rows of this one's. For each row, `former` is the one in
    which its buildings were then, whose refusal for a limit stands for it too.
    """

    extender: Extender
    former: Ints
    earlier: list[PastExtension] = field(default_factory=list)
    done: list[PastExtension] = field(default_factory=list)

    @property
    def case(self) -> Case:
        return self.extender.case

    @property
    def mv_m(self) -> Floats:
        return self.extender.mv_m

    def extend(
        self, supply: Supply, targets: pd.DataFrame, caps: Caps, year: int
    ) -> tuple[Network, Lines]:
        known = next((each for each in self.earlier if each.serves(supply, targets, year)), None)
        if known is None:
            outcome = self.extender.extend(supply, targets, caps, year)
            known = PastExtension(year, supply.grid, supply.wired_if_on_grid, *outcome)
        else:
            table = known.lines.table
            is_limited = table["limited"].to_numpy()[self.former]
            added = Lines.none(len(self.former)).table[len(table) :]
            table = pd.concat([table, added]).assign(limited=is_limited)
            known = known._replace(lines=Lines(table, known.lines.bill))
        self.done.append(known)
        return known.after, known.lines
