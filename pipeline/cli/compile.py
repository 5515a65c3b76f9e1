"""Compile every kernel, so that no later solve does. The machine code suits this kind of processor alone.

It is kept in NUMBA_CACHE_DIR if that is set, else in the installation if that is writable, else in the user's cache.
"""

from pipeline.cli.main import CommandLine
from pipeline.processes import imported


def main(argv: list[str]) -> int:
    CommandLine("compile", __doc__).parse_args(argv)

    from pipeline.kernel_cache import writable_root
    from pipeline.precompile import compile_ahead, with_kernels
    from pipeline.sources import all_modules

    if not writable_root():
        raise OSError("there is nowhere to keep the kernels: set NUMBA_CACHE_DIR to a writable folder")
    compile_ahead(modules := with_kernels(all_modules()))
    for module in modules:
        imported(module)
    print(f"The kernels of {len(modules)} modules are compiled.")
    return 0
