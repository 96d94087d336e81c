"""How the projectors share the dome: where each one's light falls, blending, evening and black lift."""
