"""Judge a whole record that is at hand, as a gateway would have judged it."""
