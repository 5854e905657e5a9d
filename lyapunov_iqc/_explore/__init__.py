"""Runs an analysis many times: over a grid, or in search of the best parameters."""
