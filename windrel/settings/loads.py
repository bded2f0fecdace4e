"""`[loads]`: torque histograms and bearing life."""

from windrel.settings.section import Section


class LoadSettings(Section):
    """Torque histograms and bearing life."""
