"""Image files, each format through the library that reads it best."""
