"""Work that needs no window: converting, exporting and checking."""
