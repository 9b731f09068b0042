"""Signed orders that change a gateway's bundle, over MQTT."""
