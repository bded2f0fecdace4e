"""`python -m pipelines.cli` is the `windrel` command."""

from pipelines.cli import main

main()
