"""What lies over the content: the grid, text and test cards."""
