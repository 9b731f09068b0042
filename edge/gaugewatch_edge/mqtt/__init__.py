"""Talking to a broker, for the gateway, the notifier, the office and the commands alike."""
