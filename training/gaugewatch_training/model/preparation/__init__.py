"""From a table to the screened, scaled series that a network learns from."""
