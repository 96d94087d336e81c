"""From a name to pictures and sound, and back to files."""
