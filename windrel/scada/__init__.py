"""SCADA as ten-minute statistics."""
