"""`doctor`, `check` and the capacity test."""
