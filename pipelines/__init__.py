"""Dagster's definitions, jobs, schedules and sensors, and the `windrel` command."""
