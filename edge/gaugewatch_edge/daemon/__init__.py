"""What every service needs of its machine: a log, systemd, and a folder for its state."""
