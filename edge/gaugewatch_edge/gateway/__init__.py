"""The gateway service: everything that touches the broker, the disk or a clock."""
