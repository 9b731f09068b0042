"""What several methods use to set thresholds."""
