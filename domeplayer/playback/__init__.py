"""Commands, the clock, the frame scheduler, the playlist and the player."""
