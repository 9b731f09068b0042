"""Build a model: `training.py` fits a table to a checkpoint, and `bundling.py` exports it."""
