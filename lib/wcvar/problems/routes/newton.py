"""What the routes by Newton's method share: a shortened step, and the final proof."""

from collections.abc import Callable

import numpy as np

from wcvar.inputs import Array
from wcvar.problems.routes.linear import Polyhedron

#: The relative gap that counts as closed.
TOLERANCE = 2e-7


def descend(objective: Callable[[Array], float], u: Array, step: Array) -> Array:
    """Go from `u` along `step`, halved until the objective falls; or else stay."""
    before = objective(u)
    for _ in range(30):
        if objective(u + step) < before:
            return u + step
        step = step / 2
    return u


def lower_bound(
    rules: Polyhedron, tangents: Array, caps: Array, deadline: float
) -> float:
    """The least value of the first tangent, with each of the others under its cap.

    A risk is never below its tangent, so no portfolio does better.
    """
    program = rules.program(presolve="off", dual_feasibility_tolerance=1e-10)
    program.aim(tangents[0])
    program.add_rows(-np.inf, caps, tangents[1:])
    return program.getObjectiveValue() if program.solved(deadline) else -np.inf
