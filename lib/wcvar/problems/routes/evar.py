r"""EVaR, minimised or capped, by Newton's method in the weights and one more number.

.. math:: \mathrm{EVaR}(w) = \min_{t > 0}\ t \Bigl(
    \log \sum_s p_s e^{L_s / t} - \log \epsilon \Bigr), \qquad L_s = -w^\top r_s

Under probabilities in proportion to :math:`p_s e^{L_s / t}`, the slope in the weights
is the mean loss of each holding, and the curvature is their covariance over t. So each
step is a quadratic program with no variable per scenario. At the best t that mean loss
is linear in the weights and never above EVaR, so a linear program proves the answer.
Where t falls to 0, EVaR is the worst loss and has kinks: the plain model takes over.
"""

from time import monotonic

import clarabel
import numpy as np
from scipy import sparse

from wcvar.inputs import Array
from wcvar.measures.evar import EVaR, chernoff
from wcvar.problems.routes.linear import FENCE, Polyhedron
from wcvar.problems.routes.newton import TOLERANCE, descend, lower_bound
from wcvar.problems.task import Answer, Task
from wcvar.problems.terms import Term

#: A limit far above the usual 7 steps, and the t that counts as 0.
MOST_STEPS, SMALLEST_T = 50, 1e-5


def smooth_search(task: Task, deadline: float, guess: Array | None) -> Answer | None:
    """Solve a task whose risks are EVaRs, or return None if nothing was proved."""
    if any(type(term.risk) is not EVaR for term in task.risky):
        return None
    if not (rules := Polyhedron.of(task)):
        return None
    n, m, newton = len(task.lower), len(rules.lower), Newton(task, rules)
    u = np.r_[np.zeros(m), np.ones(len(newton.terms))]
    u[:n] = np.clip(1 / n if guess is None else guess, task.lower, task.upper)
    prices = np.ones(len(newton.terms))
    for count in range(MOST_STEPS):
        if monotonic() >= deadline or u[m:].min() < SMALLEST_T or u.max() > FENCE:
            break
        if not (found := newton.step(u, prices)):
            break
        step, prices[1:] = found
        short = np.abs(step[:n]).max() < 2e-5 * max(1, np.abs(u[:n]).max())
        if short and _is_optimal((u + step)[:m], newton.terms, rules, deadline):
            return Answer((u + step)[:n], "smooth")
        # The first step is taken whole, as it is what brings u within the rules.
        whole = short or not count
        u = u + step if whole else newton.advance(u, step, 2 * prices.max())
    return None


class Newton:
    """The goal and the caps, as functions of u: the rules' variables, then each t."""

    def __init__(self, task: Task, rules: Polyhedron) -> None:
        self.terms, self.m = [task.goal, *task.caps], len(rules.lower)
        self.caps = np.array([term.cap for term in task.caps])
        room = [(0, 0), (0, len(self.terms))]
        self.linear = np.pad([rules.lifted(term) for term in self.terms], room)
        rows, ends, equal = rules.inequalities()
        first = np.argsort(~equal, kind="stable")  # Clarabel wants the equalities first
        self.rows, self.ends = np.pad(rows[first], room), ends[first]
        self.equalities = int(equal.sum())
        #: Each EVaR's number among the terms, and where its weights and t stand in u.
        self.risks = [
            (k, term.risk, np.append(term.order, self.m + k))
            for k, term in enumerate(self.terms)
            if isinstance(term.risk, EVaR)
        ]

    def step(self, u: Array, prices: Array) -> tuple[Array, Array] | None:
        """Minimise the goal's parabola under the caps' tangents, and price the caps."""
        values, slopes = self.linear @ u, self.linear.copy()
        hessian = np.diag(np.arange(len(u)) >= self.m) * 1e-9
        for k, risk, at in self.risks:
            (value, q), x, t = _bound(risk, u[at]), u[at[:-1]], u[at[-1]]
            mean = q @ risk.scenarios / risk.scale
            spread = risk.scenarios * np.sqrt(q / risk.scale**2)[:, None]
            both = np.c_[np.eye(len(x)), -x / t]
            values[k] += value
            slopes[k, at] += np.append(-mean, (value + mean @ x) / t)
            curvature = both.T @ (spread.T @ spread - np.outer(mean, mean)) @ both / t
            hessian[np.ix_(at, at)] += prices[k] * curvature
        # Far from its best, t has no curvature. So it may change fourfold at most.
        picks, t = np.eye(len(u))[self.m :], u[self.m :]
        rows = np.r_[-self.rows, -picks, picks, slopes[1:]]
        ends = np.r_[self.rows @ u - self.ends, 0.75 * t, 3 * t, self.caps - values[1:]]
        cones = [
            clarabel.ZeroConeT(self.equalities),
            clarabel.NonnegativeConeT(len(ends) - self.equalities),
        ]
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.iterative_refinement_enable = False  # the next step mends any error
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
        hessian, rows = sparse.csc_matrix(np.triu(hessian)), sparse.csc_matrix(rows)
        solver = clarabel.DefaultSolver(hessian, slopes[0], rows, ends, cones, settings)
        if not str((found := solver.solve()).status).endswith("Solved"):
            return None
        return np.array(found.x), np.array(found.z)[len(ends) - len(self.caps) :]

    def advance(self, u: Array, step: Array, fine: float) -> Array:
        """Halve the step until the goal falls, with a `fine` for exceeding a cap."""

        def merit(u: Array) -> float:
            values = self.linear @ u
            for k, risk, at in self.risks:
                values[k] += _bound(risk, u[at])[0]
            return values[0] + fine * np.maximum(values[1:] - self.caps, 0).sum()

        return descend(merit, u, step)


def _bound(risk: EVaR, point: Array) -> tuple[float, Array]:
    """Chernoff's bound at (x, t), in units of scale, and the tilted probabilities."""
    losses = risk.scenarios @ (-point[:-1] / risk.scale)
    return chernoff(losses, point[-1], risk.eps, risk.probabilities)


def _is_optimal(
    z: Array, terms: list[Term], rules: Polyhedron, deadline: float
) -> bool:
    """Whether `z` meets the caps, and does as well as the tangents there allow.

    The problem is convex, so it is enough to look as far from z as z is from 0, and 1.
    """
    tangents = np.array([rules.lifted(term) for term in terms])
    for tangent, term in zip(tangents, terms, strict=True):
        if term.risk:
            slopes = term.risk.sensitivities(z[term.order]).to_numpy()
            tangent[term.order] += slopes / term.risk.scale
    values, caps = tangents @ z, np.array([term.cap for term in terms])
    reach = 1 + np.abs(z).max()
    lower = np.maximum(rules.lower, z - reach)
    nearby = rules._replace(lower=lower, upper=np.minimum(rules.upper, z + reach))
    gap = values[0] - lower_bound(nearby, tangents, caps[1:], deadline)
    return (values <= caps + 1e-8).all() and gap <= TOLERANCE * max(abs(values[0]), 0.1)
