"""What a result came from: the code, the libraries, the machine and the input files."""

import hashlib
import json
import os
import platform
import subprocess
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, lru_cache
from importlib import metadata
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

import pipeline
from pipeline.config.catalogue import CONF, GROUPS, Catalogue
from pipeline.config.files import FRESH
from pipeline.config.modules import COMMON_NAMES, ROOT
from pipeline.contracts import InputError

DISTRIBUTION = "ipm-workbench"
NOT_SOURCE = frozenset({"pyvenv.cfg", "conda-meta", "sweep.json", "solution.npz"})
NOT_SOURCE_FOLDERS = ("__pycache__", "site-packages", "node_modules", "mlartifacts", "mlruns")
LIBRARIES = ("numpy", "scipy", "numba", "pyamg", "pymetis", "qdldl", "scikit-sparse", "hydra-core", "mlflow")


def environment(catalogue: Catalogue) -> dict[str, Any]:
    commit, dirty = _commit()
    return {
        "versions": _versions(),
        "commit": commit,
        "dirty": dirty,
        "code": code_digest(catalogue),
        "host": platform.node(),
        "user": os.environ.get("USER") or os.environ.get("USERNAME"),
        "platform": f"{platform.system()} {platform.machine()}",
        "cwd": str(Path.cwd()),
        **catalogue.to_record(),
    }


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()[:32]


def file_digests(paths: Iterable[Path]) -> dict[str, str]:
    """The SHA-256 of each regular file. Any other path is left for the problem's reader to refuse."""
    found = {}
    for path in map(Path, paths):
        with suppress(OSError):
            if path.is_file():
                found[str(path)] = _sha256(path.absolute(), _version(path))
    return found


def code_digest(catalogue: Catalogue) -> str:
    """Of the source, not the commit: an edit counts before it is committed, and a new README does not count."""
    choices = (file for group in GROUPS for file in catalogue.files(group).values())
    files = _own_sources() | file_digests({*choices, *_plugin_sources(catalogue)} - set(map(Path, _own_sources())))
    return digest(sorted(files.values()))


@cache
def _own_sources() -> dict[str, str]:
    """Read once: unlike a user's plugins, these modules are not imported again after an edit."""
    return file_digests(file for package in ("pipeline", *COMMON_NAMES) for file in (ROOT / package).rglob("*.py"))


def _plugin_sources(catalogue: Catalogue) -> Iterator[Path]:
    """The modules in the user's folders at any depth, and the whole of each package that an outside choice names."""
    for folder in catalogue.user_folders:
        yield from _modules_under(folder)
    outside = [
        (group, name) for group in GROUPS for name, file in catalogue.files(group).items() if CONF not in file.parents
    ]
    for group, name in outside:
        with suppress(InputError):
            top = str(catalogue.settings(group, name).get("_target_")).replace(":", ".").partition(".")[0]
            spec = PathFinder.find_spec(top) or PathFinder.find_spec(top, list(map(str, catalogue.user_folders)))
            if spec and spec.origin:
                yield Path(spec.origin)
            for package in (spec and spec.submodule_search_locations) or ():
                yield from Path(package).rglob("*.py")


def _version(path: Path) -> object:
    """A file that was written a moment ago is never taken to be the same."""
    status = path.stat()
    return (
        object() if time.time() - status.st_ctime < FRESH else (status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    )


def _modules_under(root: Path) -> Iterator[Path]:
    """The Python files below `root`, leaving out hidden folders, virtual environments and results."""
    seen = set()
    for folder, below, files in os.walk(root, followlinks=True):
        is_foreign = folder != str(root) and not NOT_SOURCE.isdisjoint([*files, *below])
        if is_foreign or (real := Path(folder).resolve()) in seen:
            below.clear()
            continue
        seen.add(real)
        below[:] = [name for name in below if not name.startswith(".") and name not in NOT_SOURCE_FOLDERS]
        yield from (Path(folder, name) for name in files if name.endswith(".py"))


@lru_cache(maxsize=8192)
def _sha256(path: Path, version: object) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "pipeline": pipeline.__version__}
    for library in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions


@cache
def _commit() -> tuple[str | None, bool | None]:
    """The commit of this code, and whether it has been edited since. The user's own repository is never asked."""
    with suppress(OSError, subprocess.SubprocessError, metadata.PackageNotFoundError, LookupError):
        if not (ROOT / ".git").exists():
            origin = json.loads(metadata.distribution(DISTRIBUTION).read_text("direct_url.json") or "{}")
            return origin["vcs_info"]["commit_id"], False
        command = ["git", "--no-optional-locks", "-C", str(ROOT), "status", "--porcelain=v2", "--branch", "-uno"]
        lines = subprocess.run(command, capture_output=True, check=True, timeout=10).stdout.splitlines()
        return lines[0].decode().removeprefix("# branch.oid "), any(not line.startswith(b"#") for line in lines)
    return None, None
