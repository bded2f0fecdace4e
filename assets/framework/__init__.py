"""Skipping, writing, statuses, metadata and checks, written once for every asset."""
