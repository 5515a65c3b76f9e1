"""The kernels' cache, on a small installation of its own, and the rules that our modules must keep for its sake."""

import ast
import functools
import importlib
import os
import shutil
import subprocess
import sys
from numbers import Number
from pathlib import Path

import numpy as np
import pytest

from pipeline import kernel_cache, sources
from pipeline.precompile import with_kernels

READ_ONLY = Path(__file__).parent / "simulated" / "read_only"
KERNEL = "from pipeline.jit import njit\n{}\n@njit('i8()', cache=True)\ndef {}():\n    return {}\n"
FILES = {
    "plugins/__init__.py": "",
    "plugins/constants.py": "BASE = 1\n",
    "plugins/callee.py": KERNEL.format("from plugins import (\n    constants,\n)", "callee", "constants.BASE + 10"),
    "plugins/caller.py": KERNEL.format("from plugins.callee import callee", "caller", "callee() + 100"),
    "plugins/apart.py": KERNEL.format("", "apart", "0"),
}
PROGRAM = """
import numba
from plugins.apart import apart
from plugins.caller import callee, caller
assert (numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES) == ("", "")
print(caller(), *(kernel.__name__ for kernel in (apart, callee, caller) if kernel.stats.cache_misses))
"""


@pytest.fixture
def site(here, write):
    write(FILES)
    (here / "pipeline").mkdir()
    for name in ("__init__", "jit", "kernel_cache", "precompile", "processes", "sources"):
        shutil.copy(sources.SITE / "pipeline" / f"{name}.py", here / "pipeline")
    return here


def python(program, *paths):
    """The words printed, and standard error."""
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"PYTHONPATH": os.pathsep.join(map(str, paths)), "XDG_CACHE_HOME": str(Path("home").absolute())}
    shown = subprocess.run([sys.executable, "-B", "-c", program], env=environment, capture_output=True, text=True)
    assert shown.returncode == 0, shown.stderr
    return shown.stdout.split(), shown.stderr


def edit(file, old, new):
    """It keeps the file's size and time, as an installer may."""
    before = file.stat()
    file.write_text(file.read_text().replace(old, new))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_an_edit_recompiles_what_depends_on_it_and_no_more(site):
    words, errors = python(PROGRAM)
    assert words == ["111", "apart", "callee", "caller"] and errors.count("Compiling") == 1
    assert python(PROGRAM, READ_ONLY) == (["111"], "")
    edit(site / "plugins/callee.py", "10", "20")
    assert python(PROGRAM)[0] == ["121", "callee", "caller"]
    edit(site / "plugins/constants.py", "1", "2")
    words, errors = python(PROGRAM, READ_ONLY)
    assert words == ["122", "callee", "caller"] and "set NUMBA_CACHE_DIR" in errors


def test_a_reloaded_kernel_is_new_and_a_users_own_is_left_alone(site, write):
    write({"mine.py": KERNEL.replace("pipeline.jit", "numba").format("", "mine", "5")})
    (site / "pipeline" / "__pycache__").touch()  # so the installation cannot hold a cache
    program = """
import importlib, pathlib, plugins.apart as module, mine
file = pathlib.Path(module.__file__)
file.write_text(file.read_text().replace("0", "7"))
print(module.apart(), importlib.reload(module).apart())
"""
    assert python(program)[0] == ["0", "7"]
    assert [len(list(site.glob(f"{place}/**/*.nbi"))) for place in ("__pycache__", "home")] == [1, 2]


def test_children_compile_in_the_order_of_the_imports(site):
    program = "import pipeline.precompile as p; p._import_in_children(['plugins.caller', 'plugins.callee'], 2)"
    assert python(program + PROGRAM)[0] == ["111", "apart"]


def test_the_versions_used_longest_ago_are_removed(tmp_path):
    for age in range(1, 2 * kernel_cache.VERSIONS_KEPT):
        (tmp_path / str(age) / "kernel").mkdir(parents=True)
        os.utime(tmp_path / str(age), (0, 1e9 - age))
    kernel_cache._prepare(tmp_path / "0")
    assert sorted(int(version.name) for version in tmp_path.iterdir()) == list(range(kernel_cache.VERSIONS_KEPT))


def text(module):
    return Path(importlib.util.find_spec(module).origin).read_text("utf-8")


@functools.cache
def statements(module):
    return ast.parse(text(module))


def from_numba(module):
    for node in ast.walk(statements(module)) if "numba" in text(module) else ():
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("numba"):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "numba":
            yield node.attr


def test_no_module_takes_a_decorator_with_a_cache_from_numba():
    decorators = {"njit", "jit", "cfunc", "vectorize", "guvectorize"}
    using = [name for name in sources.all_modules() if decorators.intersection(from_numba(name))]
    assert using == ["pipeline.jit"]


def test_every_kernel_is_found_and_every_import_is_followed():
    """The text of a module is searched by patterns, which this compares with its syntax."""
    modules = sources.all_modules()
    kernels = with_kernels(modules)
    for name in set().union(*map(sources.closure, kernels)):
        for node in statements(name).body:
            if isinstance(node, ast.ImportFrom):
                origins = {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}.intersection(modules)
                followed = {each for each in origins if not each.startswith(sources.NOT_COMPILED_IN)}
                assert not node.level and followed <= sources.source(name).imports, name
    for name in kernels:
        importlib.import_module(name)
    values = [value for name in modules if name in sys.modules for value in vars(sys.modules[name]).values()]
    assert {value.__module__ for value in values if hasattr(type(value), "nopython_signatures")} <= set(kernels)


def test_no_kernel_can_take_a_constant_from_the_contracts():
    for name in with_kernels(sources.all_modules()):
        for node in statements(name).body:
            if isinstance(node, ast.ImportFrom) and node.module.startswith(sources.NOT_COMPILED_IN):
                values = [getattr(importlib.import_module(node.module), alias.name) for alias in node.names]
                assert not any(isinstance(value, Number | tuple | np.ndarray) for value in values), name
