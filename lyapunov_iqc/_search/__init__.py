"""Finds exact rational solutions of the inequalities, guided by a floating-point solver."""
