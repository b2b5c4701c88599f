"""Random numbers that depend on nothing but their argument, so that results repeat."""

from dikin.kernels.runtime.compiler import inner

BITS = 31
LARGEST = (1 << BITS) - 1
# The odd numbers nearest to 2³¹ times the fractional parts of the golden ratio and of √3.
GOLDEN = 1_327_217_885
ROOT_THREE = 1_572_067_139


@inner(inline=True)
def scramble(number: int) -> int:
    """A hash of an integer, between 0 and `LARGEST`."""
    mixed = ((number + 1) & LARGEST) * GOLDEN
    mixed = ((mixed ^ (mixed >> BITS)) & LARGEST) * ROOT_THREE
    return (mixed ^ (mixed >> BITS)) & LARGEST


@inner(inline=True)
def random_below(number: int, end: int) -> int:
    """A hash of an integer, in ``range(end)``."""
    return (scramble(number) * end) >> BITS
