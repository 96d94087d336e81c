"""`domeplayer mesh`: Bourke meshes from a rig, and the report on its coverage."""
