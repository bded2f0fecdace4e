"""How a worker holds its memory down on Linux. Elsewhere these do nothing."""

import ctypes
import mmap
import sys
import time
from pathlib import Path

_ON_LINUX = {
    # glibc otherwise returns each large array's memory to the system at once, and pays to get it back.
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(64 * 2**20),
    # polars otherwise keeps what it has freed for as long as NumPy is at work.
    "_RJEM_MALLOC_CONF": "background_thread:true,muzzy_decay_ms:0",
}
ALLOCATOR = _ON_LINUX if sys.platform == "linux" else {}
_PAUSE_SECONDS = 0.5


def resident_bytes() -> int:
    """The memory that this process holds; 0 if the system does not tell."""
    try:
        return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE
    except OSError:
        return 0


def keep_trimming(above_bytes: int) -> None:
    """For a thread: while the process holds more than this, give back the free pages between its arrays."""
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
    while trim:
        time.sleep(_PAUSE_SECONDS)
        if resident_bytes() > above_bytes:
            trim(0)
