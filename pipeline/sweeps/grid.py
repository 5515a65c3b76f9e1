"""From overrides with several values to the overrides of each job."""

import glob
import itertools
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from hydra.core.override_parser.types import Glob

from pipeline.config.catalogue import Catalogue
from pipeline.config.compose import literal
from pipeline.config.overrides import key_of, parse, quote
from pipeline.contracts import InputError
from pipeline.paths import expanded

MOST_JOBS = 100_000
MODEL_FILES = (".mps", ".qps", ".rew", ".dua", ".lp", ".rlp", ".ilp", ".dlp", ".alp", ".mat", ".npz")
COMPRESSED = r"\.(gz|bz2|xz)$"


def merged(*layers: Iterable[str]) -> list[str]:
    """One override for each key: the last."""
    return list({key_of(word): word for layer in layers for word in layer}.values())


def expand(grids: Iterable[Sequence[str]], catalogue: Catalogue, files: bool = True) -> list[list[str]]:
    """The jobs of each grid in turn. Grids that the command line has made equal count once.

    With `files`, a path that is a folder or a pattern is a list of its files.
    """
    jobs: list[list[str]] = []
    earlier: set[frozenset[str]] = set()
    for words in grids:
        axes = [values(word, catalogue) for word in words]
        axes = [_with_files(axis) if files and key_of(axis[0]) == "problem.path" else axis for axis in axes]
        require_few(len(jobs) + math.prod(map(len, axes)))
        grid = list(itertools.product(*axes))
        jobs += [list(job) for job in grid if frozenset(job) not in earlier]
        earlier.update(map(frozenset, grid))
    return jobs


def require_few(count: int) -> None:
    if count > MOST_JOBS:
        raise InputError(f"the sweep has more than {MOST_JOBS:,} jobs: split it")


def values(word: str, catalogue: Catalogue, most: int = MOST_JOBS) -> list[str]:
    """An override for each of the values that `word` lists."""
    override, key = parse(word), word.partition("=")[0]
    if not override.is_sweep_override():
        words = [word]
    elif override.is_interval_sweep():
        raise InputError(f"{word.lstrip('+')} is not a list of values: add hydra/sweeper=optuna to search it")
    elif isinstance(pattern := override.value(), Glob):
        words = [f"{key}={name}" for name in pattern.filter(list(catalogue.files(override.key_or_group)))]
    else:
        words = [f"{key}={value}" for value in itertools.islice(override.sweep_string_iterator(), most + 1)]
    if not words:
        raise InputError(f"{word.lstrip('+')} has no values")
    return words


def _with_files(words: list[str]) -> list[str]:
    return [f"{word.partition('=')[0]}={file}" for word in words for file in _files(word)]


def _files(word: str) -> list[str]:
    """A folder stands for its model files, and a pattern for the files that match it."""
    text = str(parse(word).value())
    path = expanded(text)
    if path.is_dir():
        files = [file for file in path.glob("[!.]*") if re.sub(COMPRESSED, "", file.name.lower()).endswith(MODEL_FILES)]
        problem = f"the folder {text} holds no model file ({', '.join(MODEL_FILES)}, plain or compressed)"
    elif glob.has_magic(text) and not path.exists():
        files = list(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207 (the pattern may be absolute)
        problem = f"no file matches {text}"
    else:
        return [word.partition("=")[2]]
    found = [quote(literal(file)) for file in sorted(files) if file.is_file()]
    if not found:
        raise InputError(problem)
    return found
