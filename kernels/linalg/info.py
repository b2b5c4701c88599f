"""What a linear solver reports about itself."""

from dataclasses import dataclass


@dataclass(kw_only=True)
class Info:
    """The size of a factor, and the work done with it so far.

    Attributes
    ----------
    method, reason : str
        The backend in use, and why ``auto`` chose it.
    ordering : str or None
    order, nonzeros, flops, bytes
        The order of the matrix that is factored, the entries of L with its diagonal, the flops of
        one factorisation, and the factor's memory.
    dense_columns : int
        The columns that are kept out of A·D²·Aᵀ.
    replaced_pivots : int
        The pivots that the last factorisation replaced because they were too small.
    residual : float or None
        The relative residual of the last refined solve. After ``solve`` it is relative to the
        right-hand side, and after ``solve_augmented`` or ``project`` to the equations' terms.
    factorizations, updates, cg_steps, refinement_steps : int
        Counts since the object was made. An update has rank one.
    """

    method: str
    reason: str = ""
    ordering: str | None = None
    order: int = 0
    nonzeros: int = 0
    flops: float = 0.0
    bytes: int = 0
    dense_columns: int = 0
    replaced_pivots: int = 0
    residual: float | None = None
    factorizations: int = 0
    updates: int = 0
    cg_steps: int = 0
    refinement_steps: int = 0

    def __repr__(self) -> str:
        parts = [self.method]
        if self.nonzeros:
            parts += [
                f"order {self.order:,}",
                f"{self.nonzeros:,} nonzeros",
                f"{self.flops:.2g} flops",
            ]
        counts = (
            "dense_columns",
            "factorizations",
            "replaced_pivots",
            "updates",
            "cg_steps",
            "refinement_steps",
        )
        parts += [
            f"{name.replace('_', ' ')} {count:,}"
            for name in counts
            if (count := getattr(self, name))
        ]
        return f"<Info: {', '.join(parts)}>"
