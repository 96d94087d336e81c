"""Commands, the clock, the frame scheduler, the player and its speakers."""
