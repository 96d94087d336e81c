"""From a photograph's file to the markers that it shows."""
