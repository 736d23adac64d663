"""The one discounting convention under which supply options are compared."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from detailnet.core.arrays import Floats

HOURS_PER_YEAR = 8760


@dataclass(frozen=True)
class Horizon:
    """Discount over years 0 to ``years - 1``, with the investment made in `build_year`.

    Energy and running costs count in every year from `build_year`. Equipment is bought again
    whenever its life ends, and what is left of the last purchase is credited in the last year.
    This is OnSSET's convention, except that OnSSET buys again only once.

    Parameters
    ----------
    discount_rate : float
        Real. [1/year]
    years, build_year : int
        How many there are, and the one in which the investment is made.

    Examples
    --------
    >>> Horizon(discount_rate=0.25, years=3).yearly_factor  # 1 + 0.8 + 0.64
    2.44
    """

    discount_rate: float
    years: int
    build_year: int = 0

    @property
    def build_factor(self) -> float:
        """Present value of 1 spent in the build year."""
        return float((1 + self.discount_rate) ** -self.build_year)

    @property
    def yearly_factor(self) -> float:
        """Present value of 1 a year from the build year on."""
        years = np.arange(self.build_year, self.years, dtype=float)
        return float(np.sum((1 + self.discount_rate) ** -years))

    def purchases_factor(self, life_years: ArrayLike) -> Floats:
        """Present value of buying 1 in the build year and again at the end of each life."""
        life = np.asarray(life_years, dtype=float)
        again = self._repurchases(life)
        factor = np.full(life.shape, self.build_factor)
        for purchase in range(1, int(np.nanmax(again, initial=0)) + 1):
            year = np.minimum(self.build_year + purchase * life, self.years - 1)
            factor = factor + np.where(purchase <= again, (1 + self.discount_rate) ** -year, 0)
        return factor

    def salvage_factor(self, life_years: ArrayLike) -> Floats:
        """Present value of what is left in the last year of equipment that cost 1."""
        life = np.asarray(life_years, dtype=float)
        again = self._repurchases(life)
        span = self.years - self.build_year
        used_years = np.where(again > 0, span - again * life, span - 1)
        return (1 - used_years / life) * (1 + self.discount_rate) ** -(self.years - 1.0)

    def owning_factor(self, life_years: ArrayLike, upkeep_share: ArrayLike = 0.0) -> Floats:
        """Present cost of owning equipment that cost 1: purchases and upkeep, less salvage."""
        upkeep = np.asarray(upkeep_share) * self.yearly_factor
        return self.purchases_factor(life_years) - self.salvage_factor(life_years) + upkeep

    def _repurchases(self, life_years: Floats) -> Floats:
        return np.ceil((self.years - self.build_year) / life_years) - 1
