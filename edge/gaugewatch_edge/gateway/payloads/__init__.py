"""From a message to readings. Knows nothing of the connection."""
