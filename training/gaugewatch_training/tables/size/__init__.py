"""Refuse a record that is too large, before it takes the memory."""
