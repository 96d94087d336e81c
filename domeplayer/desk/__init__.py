"""The web server, its API and its pages."""
