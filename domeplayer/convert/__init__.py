"""From media to files and arrays, with no window."""
