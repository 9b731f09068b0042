"""From a table to a fitted forecaster, and from that to a bundle."""
