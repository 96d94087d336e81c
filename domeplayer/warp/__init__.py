"""Rigs, warp meshes, the mesh generator and the solver."""
