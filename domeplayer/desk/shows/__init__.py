"""Editing shows, and opening them on the dome."""
