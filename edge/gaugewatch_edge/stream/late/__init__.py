"""Run the detector, and go back with it for readings that come late."""
