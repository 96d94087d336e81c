"""The built-in show."""
