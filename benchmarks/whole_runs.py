"""`windrel run` beside the release 97fc1d1, on the same simulated inputs and in turn, so that both meet one machine.

python -m benchmarks.whole_runs [--repeats 3] [--farms 2 30 120]; all of it takes over an hour, in a clone with git.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

RELEASE = "97fc1d1"
ROOT = Path(__file__).parent.parent
PACKAGES = ("assets", "pipelines", "resources", "windrel")
# By farms: the turbines in each, and the years.
SIZES = {2: (10, 6), 30: (50, 3), 120: (51, 3)}
INSTALLED = "first run after installing"
FIRST = "first run"
ONE_REPORT = "one new report"
# By farms and work: the most of the release's time.
TARGETS = {(2, INSTALLED): 0.6, (2, FIRST): 0.5, (30, FIRST): 0.7, (30, ONE_REPORT): 0.6, (120, FIRST): 0.6}
NEW_REPORT = "WO999999,T07,2025-11-20 09:00,2025-11-20 15:00,Replaced defective pitch motor,6.0,2400.00\n"


@dataclass(frozen=True)
class Version:
    """A version's source, and the folder in which it keeps compiled kernels and its list of fonts."""

    source: Path
    caches: Path

    def command(self, *arguments: object) -> psutil.Popen:
        places = {"PYTHONPATH": self.source, "NUMBA_CACHE_DIR": self.caches, "MPLCONFIGDIR": self.caches}
        return psutil.Popen(
            [sys.executable, "-P", "-m", "pipelines.cli", *map(str, arguments)],
            env=os.environ | {name: str(place) for name, place in places.items()},
            stdout=subprocess.DEVNULL,
        )

    def run(self, folder: Path) -> tuple[float, float]:
        """Seconds, and the peak GB of all the command's processes together."""
        started = time.perf_counter()
        peak = 0
        with self.command("run", folder) as command:
            while command.poll() is None:
                with suppress(psutil.Error):
                    peak = max(peak, sum(p.memory_info().rss for p in (command, *command.children(recursive=True))))
                with suppress(psutil.TimeoutExpired):
                    command.wait(0.25)
        if command.returncode:
            sys.exit(f"The run of {self.source} failed.")
        return time.perf_counter() - started, peak / 2**30


def versions(scratch: Path) -> dict[str, Version]:
    """Both are copied, and their Python compiled, as pip would."""
    subprocess.run(["git", "archive", "-o", scratch / "release.tar", RELEASE, *PACKAGES], cwd=ROOT, check=True)
    with tarfile.open(scratch / "release.tar") as archive:
        archive.extractall(scratch / "release", filter="data")
    for package in PACKAGES:
        shutil.copytree(ROOT / package, scratch / "now" / package, ignore=shutil.ignore_patterns("__pycache__"))
    subprocess.run([sys.executable, "-m", "compileall", "-q", scratch / "release", scratch / "now"], check=True)
    return {name: Version(scratch / name, scratch / f"{name}-caches") for name in ("release", "now")}


def simulated(release: Version, scratch: Path, farms: int) -> dict[str, Path]:
    """The release's own simulated fleet, in which two farms have SCADA; and the same with a register and reports."""
    turbines, years = SIZES[farms]
    whole = scratch / f"whole-{farms}"
    if release.command("simulate", whole, "--farms", farms, "--turbines", turbines, "--years", years).wait():
        sys.exit("The simulation failed.")
    plain = scratch / f"plain-{farms}"
    for kind in ("turbines", "reports"):
        shutil.copytree(whole / "inputs" / kind, plain / "inputs" / kind)
    shutil.copyfile(whole / "windrel.toml", plain / "windrel.toml")
    return {"all inputs": whole, "reports only": plain}


def measured(version: Version, inputs: Path, farms: int) -> dict[str, tuple[float, float]]:
    """Each kind of work that has a target at this size, once."""
    found = {}
    for work in (work for size, work in TARGETS if size == farms):
        folder = inputs.with_name("project")
        if work == ONE_REPORT:
            with (folder / "inputs/reports/ash-moor/work_orders.csv").open("a", encoding="utf-8") as orders:
                orders.write(NEW_REPORT)
        else:
            shutil.rmtree(folder, ignore_errors=True)
            shutil.copytree(inputs, folder)
        if work == INSTALLED:
            found[work] = Version(version.source, Path(tempfile.mkdtemp(dir=inputs.parent))).run(folder)
        else:
            found[work] = version.run(folder)
    return found


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--farms", type=int, nargs="+", choices=list(SIZES), default=list(SIZES))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        both = versions(scratch)
        small = simulated(both["release"], scratch, 2)
        for label, version in both.items():  # to compile the kernels
            version.run(shutil.copytree(small["all inputs"], scratch / f"warm-{label}"))
        for farms in arguments.farms:
            for kind, inputs in (small if farms == 2 else simulated(both["release"], scratch, farms)).items():
                runs = defaultdict(list)
                for _ in range(arguments.repeats):
                    for label, version in both.items():
                        for work, figures in measured(version, inputs, farms).items():
                            runs[work, label].append(figures)
                for work in dict.fromkeys(work for work, _ in runs):
                    show(
                        f"{farms} farms, {kind}, {work}", runs[work, "now"], runs[work, "release"], TARGETS[farms, work]
                    )


def show(title: str, now: list[tuple[float, float]], release: list[tuple[float, float]], target: float) -> None:
    ours, theirs = (statistics.median(seconds for seconds, _ in runs) for runs in (now, release))
    each = " against ".join(" ".join(f"{seconds:.1f}" for seconds, _ in runs) for runs in (now, release))
    print(
        f"{title}: {ours:.1f} s against {theirs:.1f} s, a ratio of {ours / theirs:.2f}; target {target} "
        f"{'met' if ours <= target * theirs else 'MISSED'}; {max(peak for _, peak in now):.2f} GB ({each})",
        flush=True,
    )


if __name__ == "__main__":
    main()
