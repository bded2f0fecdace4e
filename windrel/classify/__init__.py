"""Maintenance reports to RDS-PP subsystems and ZEUS codes (Walgern et al.)."""

from windrel.classify.reports import classify_reports, classify_text

__all__ = ["classify_reports", "classify_text"]
