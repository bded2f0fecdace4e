"""Speed and memory, each measured beside its baseline. Run one as `python -m benchmarks.<name>`."""
