"""VaR under bounds that are too loose to give a big-M that a solver can work with."""

from collections.abc import Callable
from dataclasses import replace

import cvxpy as cp
import numpy as np

from wcvar.bounds import Bounds
from wcvar.measures.var import VaR
from wcvar.problems.routes.linear import Polyhedron
from wcvar.problems.task import FAR, Answer, Task
from wcvar.solver import OutOfTime, solve

#: The bound on the scaled weights that stands in for looser ones.
TIGHT = 10


def within_fence(
    whole: Task, solver: Callable[[Task], Answer], time_limit: float | None
) -> Answer:
    """Solve without the far limits. The status "fenced" asks for a larger size.

    VaR needs bounds, so it gets tight ones. It is not convex, and a best portfolio
    that stays clear of them proves nothing: the outside has to be searched as well.
    """
    task, bounds = whole.near(), whole.bounds
    widest = np.abs([bounds.lower, bounds.upper]).max()
    if not FAR < widest < np.inf or not any(
        isinstance(t.risk, VaR) for t in task.risky
    ):
        return solver(task)
    lower, upper = np.maximum(task.lower, -TIGHT), np.minimum(task.upper, TIGHT)
    answer = solver(replace(task, lower=lower, upper=upper))
    if answer.status == "time_limit":
        return answer._replace(gap=np.inf)
    if answer.x is None and task.goal.risk:
        return answer
    best = np.inf if answer.x is None else task.goal(answer.x)
    try:
        outside = _any_outside(task, best, time_limit)
    except OutOfTime:
        if answer.x is None:
            raise
        return answer._replace(status="time_limit", gap=np.inf)
    return answer._replace(status="fenced") if outside else answer


def _any_outside(task: Task, best: float, time_limit: float | None) -> bool:
    """Whether some x beyond the fence may meet the caps and do as well as `best`.

    Write it as y / t, where the largest weight in y is 1 or -1. Every limit on x is
    then a limit on y that is multiplied by t, and y has small bounds.
    """
    if not (rules := Polyhedron.of(task)):
        return _any_outside(replace(task, own=None), best, time_limit)
    (rows, ends, equal), n = rules.inequalities(), len(task.lower)
    y, t = cp.Variable(rows.shape[1]), cp.Variable(bounds=[0, 1 / TIGHT])
    largest, box = cp.Variable(2 * n, boolean=True), Bounds(-np.ones(n), np.ones(n))
    signed = cp.hstack([y[:n], -y[:n]])
    constraints = [signed <= 1, signed >= 2 * largest - 1, cp.sum(largest) == 1]
    if len(rows):
        constraints.append(
            np.r_[rows, -rows[equal]] @ y >= t * np.r_[ends, -ends[equal]]
        )
    for term in (replace(task.goal, cap=best), *task.caps):
        if np.isfinite(term.cap) and (term.risk is None or type(term.risk) is VaR):
            # Trading costs are left out, which can only let more portfolios through.
            free = replace(term, rows=term.rows * [[1], [0], [0]])
            value, needs = free.model(y[:n], box)
            constraints += [*needs, value <= t * term.cap]
    problem = cp.Problem(cp.Minimize(0), constraints)
    return solve(problem, time_limit).status != cp.INFEASIBLE
