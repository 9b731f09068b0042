"""From a sheet's other columns to sensors and their values."""
