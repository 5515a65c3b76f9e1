"""From overrides with several values to the overrides of each job."""

import glob
import itertools
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from hydra.core.override_parser.types import Glob

from pipeline.config.catalogue import Catalogue
from pipeline.config.overrides import key_of, parse, quote
from pipeline.contracts import InputError
from pipeline.paths import expanded

MOST_JOBS = 100_000
MODEL_FILES = (".mps", ".qps", ".lp", ".mat", ".npz")


def merged(*layers: Iterable[str]) -> list[str]:
    """One override for each key: the last."""
    return list({key_of(word): word for layer in layers for word in layer}.values())


def expand(
    params: Sequence[str], lines: Sequence[list[str]], words: Sequence[str], catalogue: Catalogue
) -> list[list[str]]:
    """The grid of each line in turn. A line overrides `params`, and the command line's `words` override both."""
    jobs: list[list[str]] = []
    earlier: set[frozenset[str]] = set()  # lines that the command line has made equal count once
    for line in lines or [[]]:
        axes = [_values(word, catalogue) for word in merged(params, line, words)]
        require_few(len(jobs) + math.prod(map(len, axes)))
        grid = list(itertools.product(*axes))
        jobs += [list(job) for job in grid if frozenset(job) not in earlier]
        earlier.update(map(frozenset, grid))
    return jobs


def require_few(count: int) -> None:
    if count > MOST_JOBS:
        raise InputError(f"the sweep has more than {MOST_JOBS:,} jobs: split it")


def _values(word: str, catalogue: Catalogue) -> list[str]:
    override, key = parse(word), word.partition("=")[0]
    if not override.is_sweep_override():
        words = [word]
    elif override.is_interval_sweep():
        raise InputError(f"{word.lstrip('+')} is not a list of values: add hydra/sweeper=optuna to search it")
    elif isinstance(pattern := override.value(), Glob):
        words = [f"{key}={name}" for name in pattern.filter(list(catalogue.files(key)))]
    else:
        words = [f"{key}={value}" for value in itertools.islice(override.sweep_string_iterator(), MOST_JOBS + 1)]
    if not words:
        raise InputError(f"{word.lstrip('+')} has no values")
    if key_of(word) == "problem.path":
        return [f"{key}={file}" for one in words for file in _files(one)]
    return words


def _files(word: str) -> list[str]:
    """A folder stands for its model files, and a pattern for the files that match it."""
    text = str(parse(word).value())
    path = expanded(text)
    if path.is_dir():
        files = [file for file in path.glob("[!.]*") if file.name.lower().removesuffix(".gz").endswith(MODEL_FILES)]
        problem = f"the folder {text} holds no model file ({', '.join(MODEL_FILES)}, plain or gzipped)"
    elif glob.has_magic(text) and not path.exists():
        files = list(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207 (the pattern may be absolute)
        problem = f"no file matches {text}"
    else:
        return [word.partition("=")[2]]
    found = [quote(str(file).replace("${", "\\${")) for file in sorted(files) if file.is_file()]
    if not found:
        raise InputError(problem)
    return found
