"""All that a referee must trust: the classes' inequalities, runs, claims and the verifier.

Its arithmetic is exact, and it imports nothing from the rest of the package. Read it in this
order, beside docs/theory.md: algebra, classes, definition, problem, system, run, window, metrics,
semidefinite, claims, verifier; then the kinds of claim: rates, noise, steps and horizon. For
regions, go on to box and region; for counters, choices and flows, to recursion, flow, potential
and potential_claims; for terms, agents and blocks, to parts and draw; and for negative answers, to
refutation, cycle and slow_problem.
"""
