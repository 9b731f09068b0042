"""Accuracy of the default method: `python -m benchmarks.accuracy DATA`."""
