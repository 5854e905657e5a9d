"""Finds exact rational points in cones, guided by a solver. It knows nothing of methods."""
