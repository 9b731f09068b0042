"""Hand notices to Apprise, and try again when that fails."""
