"""From a sheet's cells to times in UTC. What is ambiguous is an error, never a guess."""
