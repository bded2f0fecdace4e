"""What Dagster loads: the project named by `WINDREL_PROJECT`, by default `demo`."""

import os
from pathlib import Path

from pipelines.loading import loading

with loading():
    from pipelines.jobs import build_definitions

    defs = build_definitions(Path(os.environ.get("WINDREL_PROJECT", "demo")))
