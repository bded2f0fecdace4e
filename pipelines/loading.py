"""Loading Dagster makes a great many lasting objects, which the garbage collector need never look through."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

# At Python's usual 700, a run spends a twentieth of its time in collections that find next to nothing.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


@contextmanager
def loading() -> Iterator[None]:
    """Collect nothing meanwhile, and afterwards leave what exists out of all collections."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        if enabled:
            gc.enable()
