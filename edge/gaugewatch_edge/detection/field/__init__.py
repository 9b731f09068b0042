"""The default method: a chain of small steps on top of the forecast. See `judge`."""
