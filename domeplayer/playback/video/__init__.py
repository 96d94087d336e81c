"""What is drawn, and the windows that it is drawn in."""
