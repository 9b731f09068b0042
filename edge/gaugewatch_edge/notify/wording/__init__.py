"""From faults and outages to the words that a person reads."""
