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
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import psutil

import pipeline
from pipeline.cli.main import CommandLine
from pipeline.tracking.layout import VIEW, VIEW_TAG
from pipeline.tracking.moved import rehome
from pipeline.tracking.store import ARTIFACTS, Store

HOST, FIRST_PORT = "127.0.0.1", 5000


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
            while server.poll() is None and not (page := _first_page(port, store.experiment)):
                time.sleep(0.2)
            if server.returncode is None:
                announce(page)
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


def _first_page(port: int, experiment: str) -> str:
    """The experiment's table of runs, once the server answers; until then, nothing."""
    root = f"http://{HOST}:{port}"
    query = f"{root}/api/2.0/mlflow/experiments/get-by-name?{urlencode({'experiment_name': experiment})}"
    try:
        with build_opener(ProxyHandler({})).open(query, timeout=30) as answer:
            found = json.load(answer)["experiment"]
        view = f"&viewStateShareKey={VIEW}" if any(tag["key"] == VIEW_TAG for tag in found.get("tags", ())) else ""
        return f"{root}/#/experiments/{found['experiment_id']}/runs?workflowType=machine_learning{view}"
    except HTTPError:
        return root
    except OSError:
        return ""
