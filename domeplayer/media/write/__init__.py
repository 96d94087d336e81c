"""Encoding images, movies and their sound."""
