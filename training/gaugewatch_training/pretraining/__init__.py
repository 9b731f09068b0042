"""Pretrain the judge on the simulator: `python -m gaugewatch_training.pretraining`."""
