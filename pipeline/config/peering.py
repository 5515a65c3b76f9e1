"""Whether a named peer can take the run, with all else that was named."""

from collections.abc import Collection

from pipeline.config.catalogue import CONF, SOLVER_GROUPS, Catalogue
from pipeline.config.compose import Settings
from pipeline.config.files import read_yaml
from pipeline.config.options import RESERVED, instantiate
from pipeline.config.pairing import phrase_of
from pipeline.contracts import BasisPursuit, Composite, Fact, InputError, PairingError, Trait
from pipeline.contracts.traits import members
from pipeline.peers import Peer

OURS_ALONE = (
    "termination",
    "nonconvex",
    "accelerate",
    "sifting",
    "polish",
    "crossover",
    "conflict",
    "prefer",
    "diagnostics",
)
HONOURED = ("max_iter", "presolve", "scaling")
"""By some peers."""


def named_peer(settings: Settings, catalogue: Catalogue) -> Peer | None:
    if not (given := settings.get("peer")):
        return None
    if "_name_" not in given:
        raise InputError(f"peer.{next(iter(given))} needs a peer. Valid: {', '.join(catalogue.files('peer'))}.")
    return peer if isinstance(peer := instantiate("peer", given, catalogue), Peer) else None


def changed_defaults(settings: Settings) -> Settings:
    """The defaults of those of our solver's keys that have another value."""
    defaults, keys = read_yaml(CONF / "config.yaml"), (*SOLVER_GROUPS, *OURS_ALONE, *HONOURED)
    return {key: defaults.get(key) for key in keys if settings.get(key) != defaults.get(key)}


def require_suited(peer: Peer, settings: Settings, facts: Collection[Fact]) -> None:
    options = (f"peer.{key}={value}" for key, value in settings["peer"].items() if value and key not in RESERVED)
    choice = f"peer={settings['peer']['_name_']}"
    if idle := [key for key in changed_defaults(settings) if key not in peer.honours]:
        raise PairingError(f"{' and '.join(idle)} cannot take effect with {choice}, which runs in place of our solver")
    if Trait.NONLINEAR in facts:
        raise PairingError(f"{choice} needs an LP or a QP, and this is an NLP")
    if peer.needs_qp and (Composite in facts or BasisPursuit in facts):
        raise PairingError(f"{choice} needs an LP or a QP, and this objective is not quadratic")
    if unmet := [need for need in peer.needs if set(facts).isdisjoint(members(need))]:
        raise PairingError(f"{' '.join([choice, *options])} needs {', and '.join(map(phrase_of, unmet))}")
