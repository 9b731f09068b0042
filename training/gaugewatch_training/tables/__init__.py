"""From files and data frames to one table of readings. One reader serves every command."""
