"""Every tolerance of the search. None can make a false claim pass, since the verifier is exact.

Slacks are scaled to an average eigenvalue of 1, so all of these are the same in any units. The
margin of a slack is its least eigenvalue, and the noise of a subspace is the error of its floats.
"""

EPSILON = 2.0**-52
# A singular value below this is rounding error, and its direction is taken to be dependent.
DEPENDENT = 1e-14
# The noise that exact preconditioning brings a subspace down to, and the most that a first solve
# puts up with, on a small problem and on a large one.
FINE, ROUGH, COARSE = 3e-12, 1e-7, 1e-4
# A margin counts only if it is this many times the noise.
SAFETY = 30
# What a solver can resolve. Below it, the frame is centred on the last solution.
THIN = 3e-8
# What a solver's digits leave of an exact zero, with room to spare. A face is suspected where
# the margin, or a row of the subspace, is as small as this.
NEAR_ZERO = 1e-6
# The relative errors in the margin that will do for its sign, and for a secant step.
SIGN_ACCURACY, SECANT_ACCURACY = 0.5, 1e-3
# Facial reduction reads a face off the dual solution. It tries each of these as the share of the
# largest eigenvalue that counts as nonzero, and as the distance to a simple rational vector.
RANK_CUTOFFS = (1e-3, 1e-5, 3e-2)
RECOGNITION = (1e-6, 1e-4, 1e-2)
# A point that a solver left on the edge is moved this share of the way inwards, to start again.
RESTART = 1e-4
