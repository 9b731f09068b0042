"""From readings to verdicts and alerts. Pure: the time is passed in."""
