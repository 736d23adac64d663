"""The `[finance]` section."""

from detailnet.scenario.section import Section


class FinanceSettings(Section):
    """A project's cash flow."""
