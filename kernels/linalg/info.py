"""What a linear solver reports about itself."""

from dataclasses import dataclass


@dataclass(kw_only=True)
class Info:
    """The size of a factor, and the work done with it so far."""

    method: str
    reason: str = ""  # why `auto` chose the method
    ordering: str | None = None
    order: int = 0  # of the matrix that is factored
    nonzeros: int = 0  # of L, its diagonal included
    flops: float = 0.0  # of one factorisation
    bytes: int = 0  # of the factor
    dense_columns: int = 0  # kept out of A·D²·Aᵀ
    replaced_pivots: int = 0  # in the last factorisation
    residual: float | None = None  # relative, of the last refined solve
    factorizations: int = 0
    updates: int = 0  # of rank one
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

    def _continued_by(self, new: "Info") -> "Info":
        """This very object, now describing the backend that takes over, with the counts kept."""
        if new is not self:
            new.reason = new.reason or f"refinement failed on {self.method}"
            for name in ("factorizations", "updates", "cg_steps", "refinement_steps"):
                setattr(new, name, getattr(new, name) + getattr(self, name))
            vars(self).update(vars(new))
        return self
