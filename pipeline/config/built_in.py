"""The built-in choices as plain data, from which `krylov=auto` and `method=sqp` build their parts during a solve."""

from functools import cache

import yaml

from pipeline.config.catalogue import CONF, SOLVER_GROUPS
from pipeline.config.options import RESERVED
from pipeline.solver.setup import BuiltIn


@cache
def built_in() -> dict[tuple[str, str], BuiltIn]:
    """They are ours even if the user has others of the same names. OmegaConf would take far longer to read them."""
    loader, choices = getattr(yaml, "CSafeLoader", yaml.SafeLoader), {}
    for file in (file for group in SOLVER_GROUPS for file in (CONF / group).glob("*.yaml")):
        settings = yaml.load(file.read_bytes(), loader)
        options = {key: value for key, value in settings.items() if key not in RESERVED}
        choices[file.parent.name, file.stem] = BuiltIn(settings["_target_"], options)
    return choices
