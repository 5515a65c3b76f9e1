"""The solve's own time."""

from pipeline.linalg.meter import Meter as Clock
from pipeline.linalg.meter import OutOfTime

__all__ = ["Clock", "OutOfTime"]
