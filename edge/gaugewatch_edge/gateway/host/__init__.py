"""What a gateway offers on its own machine: a socket for commands, and metrics."""
