"""One module for each parser. Its `run` raises unless the outcome is a result or a refusal."""
