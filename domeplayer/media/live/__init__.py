"""Network streams and capture devices."""
