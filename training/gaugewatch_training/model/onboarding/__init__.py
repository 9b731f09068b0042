"""Describe a new record, and draft the settings for it."""
