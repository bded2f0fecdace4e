"""Time at risk, the failures within it, and their rates."""
