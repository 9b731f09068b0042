"""Pretrain the judge on the simulator: `python -m gaugewatch_training.model.pretraining`."""
