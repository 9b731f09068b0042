"""Many sites: training them together, sending them orders, and following their messages."""
