"""Bug reports: the log of each run, and the file that a user sends."""
