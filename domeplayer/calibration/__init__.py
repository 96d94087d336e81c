"""Diagnostic how a rig really stands: marked spots, the solver, and what they show on the dome."""
