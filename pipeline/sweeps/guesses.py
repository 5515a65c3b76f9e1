"""What a study had to guess because its paper does not say, and the other values that it therefore tries."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from pipeline.config.overrides import key_of, quote, split
from pipeline.contracts import InputError

GUESS = "study.guess"
"""Labels a job that departs from the study's own guesses, as in "the noise: 5 %"."""


def other_guesses(study: Mapping[str, Any], named: Collection[str]) -> Iterator[list[str]]:
    """The overrides of each entry of `study.guesses`, but for those that would change a key which the user `named`."""
    guesses = study.get("guesses") or {}
    if not (isinstance(guesses, Mapping) and all(isinstance(values, Mapping) for values in guesses.values())):
        raise InputError("study.guesses must be null, or give each guess its other values: {GUESS: {NAME: OVERRIDES}}")
    for guess, values in guesses.items():
        for name, line in values.items():
            words = split(str(line))
            if not any(key in named or _option(key) in named for key in map(key_of, words)):
                yield [f"++{GUESS}={quote(f'{guess}: {name}')}", *words]


def size_of_guesses(study: Mapping[str, Any]) -> list[str]:
    """The papers' sizes are too expensive to repeat for each guess, so a study may offer a moderate one."""
    return ["study.size=moderate"] if study.get("size") == "paper" and "moderate" in study["sizes"] else []


def _option(key: str) -> str:
    """study.options.precond.ichol.drop stands for precond.drop, and study.tol for tol."""
    return re.sub(r"^study\.options\.(\w+)\.\w+", r"\1", key).removeprefix("study.")
