"""Decoding, sequences, sound and encoding."""
