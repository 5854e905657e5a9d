"""Minimising a rate or a bound over a family of methods, by the structure of its LMIs."""
