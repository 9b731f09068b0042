"""The subcommands of `gaugewatch-edge`."""
