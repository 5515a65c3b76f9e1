"""Run folders and sweep folders: their formats, and how to read them. Nothing here needs Hydra or MLflow."""

from pipeline.records.files import FORMAT_VERSION, write_csv
from pipeline.records.run import FIGURES, Run, read_run
from pipeline.records.sweep import Job, Sweep, find_sweeps, read_sweep

__all__ = ["FIGURES", "FORMAT_VERSION", "Job", "Run", "Sweep", "find_sweeps", "read_run", "read_sweep", "write_csv"]
