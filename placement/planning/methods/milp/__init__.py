"""The exact method: a mixed-integer linear program. Its maths is in docs/optimisers.md."""

from placement.planning.methods.milp.formulation.model import milp_model

__all__ = ["milp_model"]
