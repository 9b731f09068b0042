"""The papers' tables, made again: `python -m benchmarks.papers DATA`."""
