"""Coverage-guided fuzzing of the parsers. Each module of `targets/` has `seeds` and `run`."""
