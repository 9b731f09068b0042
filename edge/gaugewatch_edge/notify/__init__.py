"""The notifier: a subscriber that tells people of a whole fleet's alerts."""
