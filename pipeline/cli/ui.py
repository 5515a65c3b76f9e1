"""Open MLflow on the store that runs from this folder go to. It listens on loopback only."""

import json
import os
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
import webbrowser
from contextlib import suppress
from typing import Any
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import psutil

import pipeline
from pipeline.cli.main import CommandLine
from pipeline.tracking.moved import rehome
from pipeline.tracking.store import ARTIFACTS, DEFAULT_EXPERIMENT, Store
from pipeline.tracking.view import STATE, VIEW, VIEW_TAG

HOST, FIRST_PORT = "127.0.0.1", 5000
MODE = "workflowType=machine_learning"
TIPS = {
    "jobs": "a sweep's jobs are under the + beside its name",
    "columns": 'to keep them after a reload or Back, click "Override saved view" once',
    "run pages": 'if one opens in GenAI mode, click "Model training" at the top left once',
}
"""What only the user can do: MLflow keeps these choices in the browser."""


def main(argv: list[str]) -> int:
    parser = CommandLine("ui", __doc__)
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="tracking.uri and tracking.experiment")
    parser.add_argument("--port", type=int, help=f"default: the first free one from {FIRST_PORT}")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    arguments = parser.parse_intermixed_args(argv)

    from pipeline.cli.terminal import out

    def announce(address: str) -> None:
        out.field("mlflow", address)
        on_a_desktop = sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
        if on_a_desktop and out.is_terminal and not arguments.no_browser:
            webbrowser.open(address)

    store = Store.from_words(arguments.overrides)
    if store.uri.startswith("http"):  # a server is its own UI
        announce(store.public)
        return 0
    if store.file and not store.file.is_file():
        raise pipeline.InputError(f"there is no MLflow store at {store.file}: make a run first, or give tracking.uri")
    if store.file:
        with suppress(sqlite3.OperationalError):
            rehome(store.file)
    port = _free_port(arguments.port)
    out.field("store", store.public)
    with tempfile.TemporaryFile() as log:
        server = _start(store, port, log.fileno())
        try:
            while server.poll() is None and not (page := _first_page(port, store)):
                time.sleep(0.2)
            if server.returncode is None:
                announce(page)
                for label, tip in TIPS.items():
                    out.field(label, tip)
                out.field("to stop", "Ctrl-C")
            server.wait()
        except KeyboardInterrupt:
            return 0
        finally:
            _stop(server)
        log.seek(0)
        last = log.read().decode(errors="replace").strip().rpartition("\n")[2]
    raise OSError(f"MLflow's server has stopped: {store.scrub(last)}")


def _free_port(wanted: int | None) -> int:
    for port in [wanted] if wanted is not None else range(FIRST_PORT, FIRST_PORT + 100):
        with suppress(OSError, OverflowError), socket.create_server((HOST, port)) as listener:
            return listener.getsockname()[1]
    raise pipeline.InputError(f"port {FIRST_PORT if wanted is None else wanted} is not free: give another with --port")


def _start(store: Store, port: int, log: int) -> subprocess.Popen[bytes]:
    """The URI goes by the environment, where other users cannot read its credentials."""
    own = {"MLFLOW_BACKEND_STORE_URI": store.uri, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    command = [sys.executable, "-m", "mlflow", "server", "--host", HOST, "--port", str(port), "--workers", "1"]
    if store.file:
        command += ["--artifacts-destination", str(store.file.parent / ARTIFACTS)]
    return subprocess.Popen(command, env=os.environ | own, stdout=log, stderr=log)


def _stop(server: subprocess.Popen[bytes]) -> None:
    """MLflow's command does not pass a signal on to the web server that it has started."""
    with suppress(psutil.NoSuchProcess):
        family = [*psutil.Process(server.pid).children(recursive=True), psutil.Process(server.pid)]
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.kill()
    server.wait()


def _ask(port: int, call: str, **content: Any) -> Any:
    """A call of MLflow's REST interface."""
    address = f"http://{HOST}:{port}/api/2.0/mlflow/{call}"
    request = Request(address, json.dumps(content).encode(), {"Content-Type": "application/json"})
    with build_opener(ProxyHandler({})).open(request, timeout=30) as answer:
        return json.load(answer)


def _first_page(port: int, store: Store) -> str:
    """The experiment's table of runs, once the server answers; until then, nothing."""
    try:
        found = _ask(port, "experiments/search", max_results=50_000).get("experiments", ())
    except HTTPError:
        return f"http://{HOST}:{port}"
    except OSError:
        return ""
    experiments = {own["name"]: own for own in found}
    if store.experiment not in experiments:
        from pipeline.cli.terminal import complain
        from pipeline.config.catalogue import suggest

        fault = f"the store has no experiment {store.experiment}. {suggest(store.experiment, experiments)}"
        if store.experiment != DEFAULT_EXPERIMENT:
            raise pipeline.InputError(fault)
        complain("warning", f"{fault} Name one with tracking.experiment=NAME.")
        return f"http://{HOST}:{port}/#/experiments?{MODE}"
    number = experiments[store.experiment]["experiment_id"]
    tags = {tag["key"]: tag.get("value") for tag in experiments[store.experiment].get("tags", ())}
    if tags.get(VIEW_TAG, STATE) != STATE:  # the view of an earlier release
        with suppress(OSError):  # the store may be read-only
            _ask(port, "experiments/set-experiment-tag", experiment_id=number, key=VIEW_TAG, value=STATE)
    view = f"&viewStateShareKey={VIEW}" if VIEW_TAG in tags else ""
    return f"http://{HOST}:{port}/#/experiments/{number}/runs?{MODE}{view}"
