"""Gearbox torque from SCADA, and the bearing life that it consumes (Alvarez and Ribaric, 2018)."""

from windrel.loads.histogram import TorqueHistogram, profile_discrepancy, torque_histogram

__all__ = ["TorqueHistogram", "profile_discrepancy", "torque_histogram"]
