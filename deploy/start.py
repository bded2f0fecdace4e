"""Start the scale-out setup on this machine: Postgres, Redis, Celery workers, Dagster's daemon and its UI.

    sudo apt-get install postgresql redis-server
    pip install ".[scale-out]"
    python deploy/start.py PROJECT --workers 2

Everything listens on loopback, and stops with Ctrl+C.
"""

import argparse
import json
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from pipelines.instance import PATIENCE

LOOPBACK = "127.0.0.1"


class Cluster:
    """The processes, whose data and logs lie in `state`."""

    def __init__(self, state: Path) -> None:
        self.state, self.environment = state, dict(os.environ)
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        (state / "logs").mkdir(parents=True, exist_ok=True)
        secret = state / "password"
        if not secret.exists():
            secret.touch(0o600)
            secret.write_text(secrets.token_hex(16))
        self.password = secret.read_text()

    def start(self, name: str, *command: str | Path, user: str | None = None) -> None:
        with (self.state / "logs" / f"{name}.log").open("ab") as log:
            self.processes[name] = subprocess.Popen(
                command, stdout=log, stderr=log, env=self.environment, cwd=self.state, user=user, process_group=0
            )
        (self.state / "pids.json").write_text(json.dumps({name: p.pid for name, p in self.processes.items()}))

    def wait_for(self, name: str, *probe: str | Path) -> None:
        deadline = time.monotonic() + 60
        while subprocess.run(probe, capture_output=True, check=False).returncode:
            if self.processes[name].poll() is not None or time.monotonic() > deadline:
                sys.exit(f"{name} did not start. See {self.state / 'logs' / name}.log.")
            time.sleep(0.2)

    def start_postgres(self) -> None:
        programs = sorted(Path("/usr/lib/postgresql").glob("*/bin"))
        if not programs:
            sys.exit("Postgres is not installed. Run: sudo apt-get install postgresql")
        binary, data, port = programs[-1], self.state / "postgres", free_port()
        user = "postgres" if os.geteuid() == 0 else None  # Postgres refuses to run as root
        if not (data / "PG_VERSION").exists():
            data.mkdir(0o700, exist_ok=True)
            for path in (data, self.state / "password") if user else ():
                shutil.chown(path, user)
            options = ["--username=windrel", "--auth=scram-sha-256", f"--pwfile={self.state / 'password'}", "-EUTF8"]
            made = subprocess.run([binary / "initdb", *options, data], user=user, capture_output=True, cwd="/")
            if made.returncode:
                sys.exit(f"{made.stderr.decode()}Give --state a folder that Postgres may enter.")
        self.start("postgres", binary / "postgres", "-D", data, "-h", LOOPBACK, "-p", port, "-k", "", user=user)
        self.wait_for("postgres", binary / "pg_isready", "-h", LOOPBACK, "-p", port)
        address = f"postgresql+psycopg2://windrel:{self.password}@{LOOPBACK}:{port}/postgres"
        self.environment["WINDREL_POSTGRES_URL"] = address

    def start_redis(self) -> None:
        if not shutil.which("redis-server"):
            sys.exit("Redis is not installed. Run: sudo apt-get install redis-server")
        port, settings = free_port(), self.state / "redis.conf"
        settings.touch(0o600)
        settings.write_text(f'bind {LOOPBACK}\nport {port}\nrequirepass {self.password}\nsave ""\n')
        self.start("redis", "redis-server", settings)
        self.wait_for("redis", "redis-cli", "-h", LOOPBACK, "-p", port, "ping")
        address = f"redis://:{self.password}@{LOOPBACK}:{port}/0"
        self.environment |= {"CELERY_BROKER_URL": address, "CELERY_RESULT_BACKEND": address}

    def start_dagster(self, project: Path, workers: int, port: int) -> None:
        settings = Path(__file__).with_name("dagster.yaml").read_text()
        (self.state / "dagster.yaml").write_text(settings.replace("runs: 2", f"runs: {workers}"))
        self.environment |= PATIENCE | {"DAGSTER_HOME": str(self.state), "WINDREL_PROJECT": str(project)}
        python, code = sys.executable, ("--module-name", "pipelines.definitions")
        # One process makes the database's tables, before several would try at once.
        first = "import dagster; dagster.DagsterInstance.get().all_instigator_state()"
        subprocess.run([python, "-c", first], env=self.environment, cwd=self.state, check=True)
        for number in range(1, workers + 1):
            options = ("--concurrency=1", "--disable-prefetch", "--queues=dagster", f"--hostname=worker{number}@%h")
            self.start(f"worker{number}", python, "-m", "celery", "-A", "dagster_celery.app", "worker", *options)
        self.start("dagster", python, "-m", "dagster", "dev", *code, "--host", LOOPBACK, "--port", str(port))

    def stop(self) -> None:
        for name, process in reversed(self.processes.items()):
            process.send_signal(signal.SIGQUIT if name.startswith("worker") else signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                process.wait(15)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def free_port() -> str:
    with socket.create_server((LOOPBACK, 0)) as probe:
        return str(probe.getsockname()[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("project", type=Path)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--port", type=int, default=3000, help="the UI's port")
    parser.add_argument("--state", type=Path, help="for the database and logs; by default within the project")
    arguments = parser.parse_args()
    if not (arguments.project / "inputs").is_dir():
        parser.error(f"{arguments.project} is no project: it has no inputs/ folder")
    cluster = Cluster((arguments.state or arguments.project / ".windrel" / "cluster").absolute())
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        cluster.start_postgres()
        cluster.start_redis()
        cluster.start_dagster(arguments.project.absolute(), arguments.workers, arguments.port)
        print(f"The UI is starting at http://{LOOPBACK}:{arguments.port}. Logs: {cluster.state / 'logs'}", flush=True)
        cluster.processes["dagster"].wait()
        sys.exit(f"Dagster stopped. See {cluster.state / 'logs' / 'dagster.log'}.")
    except KeyboardInterrupt:
        pass
    finally:
        cluster.stop()


if __name__ == "__main__":
    main()
