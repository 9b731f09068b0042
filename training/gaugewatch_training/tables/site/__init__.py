"""site.yaml, and what is known of each quantity."""
