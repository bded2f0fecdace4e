"""`[recurrent]`: recurrent-event models of age, design and climate."""

from windrel.settings.section import Section


class RecurrentSettings(Section):
    """Recurrent-event models of age, design and climate."""
