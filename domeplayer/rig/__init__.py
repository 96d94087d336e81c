"""Rigs, the ray trace and warp meshes."""
