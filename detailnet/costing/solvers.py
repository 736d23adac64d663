"""The tariff and the grant that earn the target return, and the debt that keeps its cover.

Each returns all its trials, the last of which is the answer, since the workbook repeats them.
"""

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.costing.cash_flow import Lines, income_tax, loan_of_one, taxed_part
from detailnet.costing.returns import per, present_value
from detailnet.scenario.finance import FinanceSettings

# Each trial shrinks the error by at least the tax rate, or for the debt by half.
TRIALS = 32


def tariff_trials(lines: Lines, settings: FinanceSettings) -> Floats:
    """Changes to `tariff_per_kwh`, of shape (trials, sites)."""
    income = lines["revenue_per_tariff"]
    return _changes_for_target(lines, income, income, settings)


def grant_trials(lines: Lines, settings: FinanceSettings) -> Floats:
    """Changes to `grant_per_connection`, of shape (trials, sites)."""
    income = lines["new_connections"]
    return _changes_for_target(lines, income, taxed_part(income, settings), settings)


def _changes_for_target(
    lines: Lines, income_per_unit: Floats, taxed_per_unit: Floats, settings: FinanceSettings
) -> Floats:
    """Bring equity's NPV to 0. Each trial also pays the tax that the last one would owe."""
    rate, profit = settings.target_return, lines["profit_before_interest"] - lines["interest"]
    before_tax = present_value(lines["equity_cash_flow"] + lines["tax"], rate)
    worth_of_unit = present_value(income_per_unit, rate)
    trials = np.zeros((TRIALS, len(profit)))
    for trial in range(1, TRIALS):
        more = trials[trial - 1, :, None] * taxed_per_unit
        tax = present_value(income_tax(profit + more, settings), rate)
        trials[trial:] = per(tax - before_tax, worth_of_unit)
        if not settings.tax_rate:
            break
    return trials


def debt_trials(lines: Lines, settings: FinanceSettings) -> tuple[Floats, Floats]:
    """Loans tried by halving, up to the first purchase, and the largest so far to keep the cover.

    A search is needed because interest lowers the tax, and so raises the cash that covers it.
    """
    loan = loan_of_one(settings)
    service = loan["interest"] + loan["principal"]
    term = slice(0, settings.debt_years + 1)
    profit, interest = lines["profit_before_interest"][:, term], loan["interest"][term]
    before_tax = (lines["operating_profit"] - lines["reserve"])[:, term]
    tried, kept = np.zeros((2, TRIALS + 1, len(profit)))
    for trial in range(1, TRIALS + 1):
        tried[trial] = kept[trial - 1] + lines["capital"][:, 0] / 2**trial
        debt = tried[trial, :, None]
        cash = before_tax - income_tax(profit - debt * interest, settings)
        is_short = (cash < settings.min_debt_cover * debt * service[term]) & (service[term] > 0)
        kept[trial] = np.where(is_short.any(axis=1), kept[trial - 1], tried[trial])
    return tried[1:], kept[1:]
