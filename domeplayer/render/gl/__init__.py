"""OpenGL itself: contexts, programs and targets. Nothing here knows of domes."""
