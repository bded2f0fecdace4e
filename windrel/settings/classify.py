"""`[classify]`: how reports are classified."""

from windrel.settings.section import Section


class ClassifySettings(Section):
    """How reports are classified."""
