"""Speed and memory targets. Run each script as `python -m benchmarks.NAME`, with nothing else running."""
