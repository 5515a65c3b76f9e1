"""What `sifting=true` needs of the problem and of the other settings."""

from collections.abc import Collection

from pipeline.config.acceleration import PLAIN_ONLY
from pipeline.config.compose import Settings
from pipeline.config.peering import changed_defaults
from pipeline.contracts import Fact, PairingError, Trait


def require_sifting(settings: Settings, facts: Collection[Fact]) -> None:
    for need in (Trait.LINEAR, Trait.ENTRIES, Trait.INTERIOR):
        if need not in facts:
            raise PairingError(f"sifting=true needs {need.phrase}")
    if idle := [key for key in changed_defaults(settings) if key in PLAIN_ONLY]:
        raise PairingError(f"{' and '.join(idle)} cannot take effect with sifting=true")
