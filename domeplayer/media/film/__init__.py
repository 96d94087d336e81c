"""Movie files."""
