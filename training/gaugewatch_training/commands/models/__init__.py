"""The commands that make a bundle, and those that run or score one."""
