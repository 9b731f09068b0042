"""The process that does the office's long work, by the steps of the workstation's commands."""
