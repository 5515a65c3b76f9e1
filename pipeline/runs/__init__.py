"""The frame around one solve: its folder, its pictures, its provenance and its way into MLflow."""
