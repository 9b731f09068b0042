"""From verdicts to alerts and river events, and their sentences."""
