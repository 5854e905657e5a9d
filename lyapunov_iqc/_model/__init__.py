"""Algorithms, classes of functions and operators, and the checks on them."""
