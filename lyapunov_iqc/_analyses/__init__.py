"""The analyses: short recipes over the search and the verifier."""
