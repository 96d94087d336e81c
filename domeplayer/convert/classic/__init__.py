"""The command lines of Paul Bourke's articles, translated to `convert` and `export`."""
