"""Subtitles, labels and typefaces."""
