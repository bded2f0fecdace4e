"""Start Dagster's real webserver and daemon on loopback, and ask them things."""

import json
import signal
import socket
import subprocess
import time
import urllib.request
from contextlib import contextmanager, suppress

import psutil

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def eventually(condition, what, seconds=300, pause=1.0):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
    return value


class Server:
    def __init__(self, port, process):
        self.url, self.process = f"http://127.0.0.1:{port}", process

    def ask(self, query, **variables):
        body = json.dumps({"query": query, "variables": variables}).encode()
        request = urllib.request.Request(f"{self.url}/graphql", body, {"Content-Type": "application/json"})
        with _DIRECT.open(request, timeout=120) as reply:
            return json.load(reply)["data"]

    def ready(self):
        assert self.process.poll() is None, "the server stopped"
        with suppress(OSError):
            return self.ask("{ assetNodes { id } }")["assetNodes"]
        return False

    def runs(self, job=None):
        """Runs, oldest first, with their tags among their keys."""
        found = self.ask("{ runsOrError { ... on Runs { results { runId jobName status tags { key value } } } } }")
        runs = reversed(found["runsOrError"]["results"])
        return [run | {t["key"]: t["value"] for t in run["tags"]} for run in runs if job in (None, run["jobName"])]

    def succeeded(self, job):
        return [run for run in self.runs(job) if run["status"] == "SUCCESS"]

    def repository(self):
        node = self.ask("{ assetNodes { repository { name location { name } } } }")["assetNodes"][0]["repository"]
        return {"repositoryName": node["name"], "repositoryLocationName": node["location"]["name"]}


@contextmanager
def serving(*command, cwd=None):
    """Run a command that takes --port, and afterwards end it and everything that it started."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    process = subprocess.Popen([*map(str, command), "--port", str(port)], cwd=cwd, stdin=subprocess.DEVNULL)
    try:
        server = Server(port, process)
        eventually(server.ready, "the UI to start")
        yield server
    finally:
        started = psutil.Process(process.pid).children(recursive=True) if process.poll() is None else []
        process.send_signal(signal.SIGTERM)
        with suppress(subprocess.TimeoutExpired):
            process.wait(40)
        process.kill()
        for child in started:
            with suppress(psutil.NoSuchProcess):
                child.kill()
