"""Each kind of claim as a system of matrix inequalities, and its solution as a proof."""
