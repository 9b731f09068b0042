"""The exception that stands for a mistake in input or configuration."""


class GaugewatchError(ValueError):
    """Bad input or configuration. The commands print the message and exit with status 2."""
