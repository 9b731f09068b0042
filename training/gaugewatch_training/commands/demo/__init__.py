"""The demonstration: every part of gaugewatch, on loopback."""
