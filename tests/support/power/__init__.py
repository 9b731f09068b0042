"""Power cuts: a journal of what a process wrote, and the disks that it could leave."""
