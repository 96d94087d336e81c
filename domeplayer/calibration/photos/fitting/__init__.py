"""From the markers that were seen to a rig, and how far it can be trusted."""
