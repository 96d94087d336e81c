"""Puts a session together and attaches its parts."""
