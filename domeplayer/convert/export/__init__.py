"""The warp itself, for other programs to apply."""
