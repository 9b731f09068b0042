"""Simulated river networks, and faults to plant in any record."""
