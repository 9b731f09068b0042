"""The commands that look after gateways."""
