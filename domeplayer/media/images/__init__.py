"""Stills, numbered frames, cube faces and test patterns."""
