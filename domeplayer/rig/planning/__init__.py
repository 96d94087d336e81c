"""From a tape measure to a rig, and where things had best stand."""
