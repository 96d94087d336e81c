"""`domeplayer desk`: the server in one process, and the player in another."""
