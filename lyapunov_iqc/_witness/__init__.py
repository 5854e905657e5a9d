"""Concrete problems on which a method is slow: lower bounds, to set against the proved rates."""
