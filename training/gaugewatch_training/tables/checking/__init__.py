"""The reader's last stage, which tests what was read against the file, whatever its format."""
