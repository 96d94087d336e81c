"""What lies over the item: its own layers, the item that it crossfades from, and what the presenter adds."""
