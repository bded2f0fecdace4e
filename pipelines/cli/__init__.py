"""The `windrel` command. Each module here adds its commands to `app`."""

import importlib
import pkgutil
import sys

from pipelines.cli.app import app, say
from windrel.errors import SettingsError, WindrelError


def main() -> None:
    """Exit with 0 when done, 1 when a file or a farm failed, and 2 for a wrong call or wrong settings."""
    for module in pkgutil.iter_modules(__path__):
        if module.name != "__main__":
            importlib.import_module(f"{__name__}.{module.name}")
    try:
        app(prog_name="windrel")
    except (WindrelError, OSError) as error:
        from assets.framework.running import explain

        say(explain(error), "red", error=True)
        sys.exit(2 if isinstance(error, SettingsError) else 1)
