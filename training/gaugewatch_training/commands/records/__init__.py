"""The commands that read, make or correct a record, with no bundle."""
