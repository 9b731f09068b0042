"""Feed a gateway from files, over MQTT: a whole record at once, or files as they grow."""
