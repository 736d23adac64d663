"""The `[load]` section."""

from detailnet.scenario.section import Section


class LoadSettings(Section):
    """One site's load, from customer classes."""
