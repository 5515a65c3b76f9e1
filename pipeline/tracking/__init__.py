"""MLflow as a copy of the run folders: written after them, in a process of its own, and able to fail without loss."""
