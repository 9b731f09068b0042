"""The messages that a gateway publishes, and sending them from its outbox."""
