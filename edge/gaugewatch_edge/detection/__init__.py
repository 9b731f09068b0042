"""The one detector: ticks in, findings out. No I/O and no clock."""
