"""Decide which route is told what, and when. The time is passed in."""
