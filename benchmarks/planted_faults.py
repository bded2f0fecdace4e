"""Plant each fault of `planted_faults.toml` in a copy of the source, and see that its tests fail.

python -m benchmarks.planted_faults [words]; with words, only the faults whose names hold one. It takes some minutes.
"""

import os
import queue
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parent.parent
AT_ONCE = 2
_TESTS_FAILED = 1


def faults() -> dict[str, list[str]]:
    groups = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {f"{group}: {name}": fault for group, own in groups.items() for name, fault in own.items()}


def first_failure(copy: Path, file: str, text: str, replacement: str, tests: str) -> str | None:
    """The test that catches the fault, if any does."""
    path = copy / "windrel" / file
    source = path.read_text(encoding="utf-8")
    if source.count(text) != 1:
        raise ValueError(f"{file} has {text!r} {source.count(text)} times, and not once.")
    path.write_text(source.replace(text, replacement), encoding="utf-8")
    try:
        ran = subprocess.run(
            [sys.executable, "-m", "pytest", "-xq", "--tb=no", *f"tests/{tests}".split()],
            cwd=copy,
            env=os.environ | {"PYTHONPATH": str(copy), "OPENBLAS_NUM_THREADS": "1", "POLARS_MAX_THREADS": "1"},
            capture_output=True,
            text=True,
            check=False,
        )
    finally:
        path.write_text(source, encoding="utf-8")
    failed = [line.split()[1] for line in ran.stdout.splitlines() if line.startswith("FAILED")]
    return failed[0] if ran.returncode == _TESTS_FAILED and failed else None


def main() -> None:
    chosen = {name: fault for name, fault in faults().items() if any(w in name for w in sys.argv[1:] or [""])}
    with tempfile.TemporaryDirectory() as scratch:
        copies = queue.SimpleQueue[Path]()
        for number in range(AT_ONCE):
            copies.put(shutil.copytree(ROOT, Path(scratch, str(number)), ignore=shutil.ignore_patterns(".*", "demo")))

        def try_one(name: str) -> bool:
            copy = copies.get()
            try:
                test = first_failure(copy, *chosen[name])
            finally:
                copies.put(copy)
            print(f"{name}: {test or 'SURVIVED'}", flush=True)
            return test is not None

        with ThreadPoolExecutor(AT_ONCE) as pool:
            caught = sum(pool.map(try_one, chosen))
    print(f"{caught} of {len(chosen)} faults were caught.")
    sys.exit(caught < len(chosen))


if __name__ == "__main__":
    main()
