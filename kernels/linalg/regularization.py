"""Every way in which dikin perturbs a linear system so that it can be factored, with its size.

The first three groups change only the matrix that is factored, and iterative refinement removes
their effect. The last group changes the Newton system that a method asks for, and later iterations
correct for it.
"""

# Pivots of a factorisation. Each size is a share of the magnitude of the terms that the pivot sums.

# Every pivot gains this. It outweighs most rounding errors, so that few pivots are too small to
# use.
PIVOT_SHIFT = 4e-15
# A pivot that is no larger than this, or has the wrong sign, is too small to use.
WEAK_PIVOT = 1e-15
# Such a pivot is replaced by this. With a value much nearer to the rounding errors, those grow from
# column to column until they overflow.
PERTURBED_PIVOT = 1e-4
# `LDL` replaces a bad pivot by this on request, or by this number itself if the pivot has no terms.
# √ε balances the error that this makes against the growth that it allows.
REQUESTED_PIVOT = 1e-8
# CHOLMOD cannot replace a single pivot, so its whole diagonal is shifted by the first of these that
# works.
CHOLMOD_SHIFTS = tuple(PIVOT_SHIFT * 30.0**attempt for attempt in range(9))
# A user's linear solver first gets the matrix as it is, and these shifts in turn when it fails.
FOREIGN_SHIFTS = (0.0, 1e-14, 1e-12, 1e-10)
# The diagonal of a dense border's Schur complement gains this, as a row or column of the border may
# be redundant.
BORDER_SHIFT = 1e-15
# A variable upper bound whose members all have d = 0 gets this share of its parent's term as its
# pivot.
BOUND_ROW_PIVOT = 1e-15

# Rows that may have next to nothing on their diagonal when they are eliminated.

# In the augmented system a row gains this share of its terms. √ε balances the error that this makes
# against the rounding errors that a smaller pivot would amplify.
AUGMENTED_ROW_SHIFT = 1e-8
# The dual formulation multiplies that by this, as it eliminates every row first. Both 1 and 100
# need more refinement.
DUAL_ROW_SHIFT_FACTOR = 20.0
# The preconditioner that leaves out the dense columns keeps this share of their diagonal, and so
# stays regular.
DENSE_DIAGONAL_SHARE = 1e-8
# The backends on a basis give each row a unit column whose d is at least this. A dependent row
# keeps that column in the basis, and its y is then a rounding error over d². Of the 42 smallest
# Netlib models, 1e-10 loses two that this solves.
UNIT_COLUMN_SCALE = 1e-8

# Free columns, whose d is infinite.

# Such a column is factored with this times the largest finite d.
FREE_COLUMN_SCALE = 1e3

# The Newton systems of the interior-point methods.

# The primal-dual method adds this curvature to every column, which stops x drifting along an
# unbounded optimal face.
PRIMAL_REGULARIZATION = 1e-13
# It gives a free column this times μ as its curvature, as if the column had a bound several times
# its own size away.
FREE_COLUMN_CURVATURE = 0.03
# That size counts as at least the first number of a pair here, and the second is the curvature of
# every column. The method moves on to the next pair whenever rounding has spoilt a direction.
STIFFNESSES = ((1.0, PRIMAL_REGULARIZATION), (1e-3, 1e-10), (1e-6, 1e-7), (1e-9, 1e-4))
# If a quadratic program has stalled, each row gets μ on its diagonal, within these limits. That
# keeps y from drifting where no point is interior. From the start, it would hold back a large y.
DUAL_REGULARIZATION = (1e-14, 1e-8)
# The feasible methods scale a free column as if it had a bound this many times its own size away.
FREE_COLUMN_DISTANCE = 30.0
