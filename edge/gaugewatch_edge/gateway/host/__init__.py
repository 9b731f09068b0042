"""The gateway's dealings with its own machine: systemd, logs, operators and metrics."""
