"""Measure flags against labels."""
