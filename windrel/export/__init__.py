"""Results in the formats of other tools."""

from windrel.export.wombat import WombatExport, export_wombat

__all__ = ["WombatExport", "export_wombat"]
