"""Some of the limits of Windows, imposed on Linux. Only our own modules see the platform's name and lack its calls."""

import contextlib
import os
import re
import signal
import subprocess
import sys
from pathlib import Path
from types import ModuleType

ABSENT = {
    os: "fork getuid killpg register_at_fork sched_getaffinity setsid",
    signal: "SIGALRM SIGHUP SIGKILL SIGUSR1 SIGUSR2 pthread_kill setitimer",
}
UNSIMULATED = "pipeline.linalg.native"
"""It would link a function of kernel32."""


def is_ours(frame):
    name = frame.f_globals.get("__name__", "")
    return name.partition(".")[0] in ("pipeline", "plugins", "problems") and name != UNSIMULATED


def disguised(name, *instead):
    def get(module):
        if not is_ours(sys._getframe(1)):
            return vars(module)[name]
        if not instead:
            raise AttributeError(name)
        return instead[0]

    return property(get)


for module, names in ABSENT.items():
    module.__class__ = type("Windows", (ModuleType,), {name: disguised(name) for name in names.split()})
sys.__class__ = type("Windows", (ModuleType,), {"platform": disguised("platform", "win32")})


def send_signal(process, number, send=subprocess.Popen.send_signal):
    if is_ours(sys._getframe(1)) and number != signal.SIGTERM:
        raise ValueError(f"Unsupported signal: {number}")
    send(process, number)


subprocess.Popen.send_signal = send_signal


def open_files():
    """Of the processes that work in this folder."""
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            for descriptor in (process / "fd").iterdir() if (process / "cwd").readlink() == Path.cwd() else ():
                with contextlib.suppress(OSError):
                    yield descriptor.readlink()


def guard_files(event, arguments):
    paths = {"os.rename": arguments[:2], "os.remove": arguments[:1], "os.mkdir": arguments[:1], "open": arguments[:1]}
    for path in (Path(each) for each in paths.get(event, ()) if isinstance(each, str | Path)):
        if re.search(r'[<>:"|?*]', path.name) and path.absolute().is_relative_to(Path.cwd()):
            raise OSError(22, "Invalid argument", str(path))
        is_moved = event in ("os.rename", "os.remove") and path.suffix != ".lock" and path.name != ".lock"
        if is_moved and any(file.is_relative_to(path.absolute()) for file in open_files()):
            raise PermissionError(13, "The file is being used by another process", str(path))


sys.addaudithook(guard_files)
