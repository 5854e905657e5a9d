"""Shorter proofs of a claim: fewer inequalities, fewer terms and smaller numbers."""
