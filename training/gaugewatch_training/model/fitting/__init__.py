"""The training loop, the device that it runs on, and the checkpoint that it leaves."""
