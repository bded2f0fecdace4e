"""`[failures]`: what counts as a failure."""

from windrel.settings.section import Section


class FailureSettings(Section):
    """What counts as a failure."""
