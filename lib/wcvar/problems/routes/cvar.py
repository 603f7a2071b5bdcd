r"""CVaR, minimised or capped, from the few scenarios whose loss is near VaR.

.. math:: \mathrm{CVaR}(w) = \min_\beta\ \beta
    + \frac1\epsilon \sum_s p_s (L_s - \beta)^+, \qquad L_s = -w^\top r_s

A guess of the weights calls each scenario in or out of the tail. Counting it as
:math:`L_s - \beta` or as 0 needs no variable, and can only understate the risk, so the
problem that results is a relaxation. The scenarios nearest to VaR are listed, and
counted exactly. If the answer leaves all others on their side of :math:`\beta`, nothing
was understated and it is optimal. If not, the nearest of the misplaced are listed too.
"""

from dataclasses import replace
from time import monotonic
from typing import cast

import cvxpy as cp
import numpy as np

from wcvar.inputs import Array
from wcvar.measures.base import RiskMeasure
from wcvar.measures.cvar import CVaR
from wcvar.measures.normal import NormalCVaR, NormalVaR
from wcvar.measures.variance import Variance
from wcvar.measures.wasserstein import DUAL_NORMS, WassersteinCVaR
from wcvar.measures.wvar import WVaR
from wcvar.problems.conic import plain_model
from wcvar.problems.routes.linear import Polyhedron
from wcvar.problems.task import Answer, Task
from wcvar.problems.terms import Term, piecewise
from wcvar.solver import Model
from wcvar.tail import quantile, tail_mean

#: The measures that are searched, and those that are cheap enough to solve each round.
TAILS, CHEAP = (CVaR, WassersteinCVaR), (Variance, NormalVaR, NormalCVaR, WVaR)
#: By how much a risk may be understated, in units of the measure's scale.
TOLERANCE = 1e-9
#: The first guess comes from every so-manyth scenario, down to this many.
THINNING, FEW = 4, 300
#: With cones and fewer scenarios than this, the plain model is as quick.
FEWEST_WITH_CONES = 2000
#: The program is small and already scaled, so HiGHS does best with its plainest steps.
OPTIONS: dict[str, float | str] = {
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "primal_feasibility_tolerance": 1e-9,
}


def tail_search(task: Task, deadline: float, guess: Array | None) -> Answer | None:
    """Solve a task whose risks are CVaRs, or return None if nothing was proved."""
    terms = [term for term in task.risky if type(term.risk) in TAILS]
    if any(type(term.risk) not in TAILS + CHEAP for term in task.risky):
        return None
    count = max(len(_empirical(term).scenarios) for term in terms)
    rules = Polyhedron.of(task)
    if len(terms) < len(task.risky) or any(_penalty(term)[1] == 2 for term in terms):
        rules = None
    if rules is None and (count < FEWEST_WITH_CONES or task.own and task.own.integer):
        return None
    steps = [1]
    while guess is None and count > FEW * steps[-1]:
        steps.append(THINNING * steps[-1])
    x = np.full(len(task.lower), 1 / len(task.lower)) if guess is None else guess
    for step in reversed(steps):
        tails = [Tail(term, step, x) for term in terms]
        program = rules and LinearProgram(task, rules, tails, rough=step > 1)
        while True:
            answer = (
                program.solve(deadline) if program else _conic(task, tails, deadline)
            )
            if answer is None or answer.status != cp.OPTIMAL:
                break
            x = answer.x
            if not sum(tail.list_misplaced(x) for tail in tails):
                break
    return answer


class Tail(RiskMeasure):
    """A term's CVaR on every `step`-th scenario, exact for those that are `listed`."""

    degree = 1

    def __init__(self, term: Term, step: int, guess: Array) -> None:
        cvar = _empirical(term)
        if len(cvar.scenarios) <= FEW or not cvar.probabilities[::step].any():
            step = 1
        self.term, self.order, self.eps = term, term.order, cvar.eps
        self.mean, self.scale = cvar.mean, term.unit / term.size
        self.returns, p = cvar.scenarios[::step], cvar.probabilities[::step]
        self.p = p = p / p.sum()
        self.beta = cp.Variable()

        losses = self._losses(guess)
        excess = losses - quantile(losses, self.eps, p)
        # Of the scenarios at VaR, as many go in as fit. The next one must be listed.
        self.inside, self.distance = excess > 0, np.abs(excess)
        at = np.flatnonzero((excess == 0) & (p > 0))
        fit = np.searchsorted(np.cumsum(p[at[:-1]]), self.eps - p @ self.inside)
        self.inside[at[:fit]], self.distance[at[fit]] = True, -1
        # What the tail would lose, by holding, and its probability, both over eps.
        self.slope = -(p * self.inside) @ self.returns / (self.eps * self.scale)
        self.share = p @ self.inside / self.eps
        self.listed = np.zeros(0, int)
        self._list(p > 0)

    def model(self, w: cp.Expression) -> Model:
        beta, (multiple, norm) = self.beta, _penalty(self.term)
        wrong_side = self.rows(self.listed) @ cp.hstack([w, beta])
        cvar = self.slope @ w + (1 - self.share) * beta
        cvar += self.p[self.listed] / self.eps @ cp.pos(wrong_side)
        penalty = multiple * cp.norm(w, norm) if multiple else 0
        return self.scale * (cvar + penalty), []

    def rows(self, scenarios: np.ndarray) -> Array:
        """Times (w, beta), how far each is beyond beta on the side it was not given."""
        side = np.where(self.inside[scenarios], 1, -1)[:, None]
        return side * np.c_[self.returns[scenarios] / self.scale, np.ones(len(side))]

    def list_misplaced(self, x: Array) -> bool:
        """List more scenarios if the risk of `x` was understated, and say if it was."""
        losses, term = self._losses(x), self.term
        if np.isfinite(term.cap):
            multiple, norm = _penalty(term)
            rest = piecewise(term.rows, x, term.holdings)
            rest += multiple * np.linalg.norm(x, norm)
            if tail_mean(losses, self.eps, self.p) + rest <= term.cap + TOLERANCE:
                return False
        excess = losses - self.beta.value
        missed = self.p * np.abs(excess) * ((excess > 0) != self.inside)
        missed[self.listed] = 0
        if understated := missed.sum() / self.eps > TOLERANCE:
            self._list(missed > 0)
        return understated

    def _list(self, among: np.ndarray) -> None:
        (count, n), new = self.returns.shape, np.flatnonzero(among)
        if len(new) > (batch := 1 + int(n + np.sqrt(n * self.eps * count)) // 2):
            new = new[np.argpartition(self.distance[new], batch)[:batch]]
        self.listed = np.append(self.listed, new)

    def _losses(self, x: Array) -> Array:
        return self.returns @ (-x[self.order] / self.scale)


class LinearProgram:
    """The relaxation for HiGHS, which restarts from its last answer as rows are added.

    A `rough` one only supplies a guess, so it may exceed a cap, at a high price.
    """

    def __init__(
        self, task: Task, rules: Polyhedron, tails: list[Tail], rough: bool
    ) -> None:
        self.rules, self.tails, self.n = rules, tails, len(task.lower)
        # With few rows, risk may seem to fall for ever, so open sides get a fence.
        program = self.program = rules.fenced().program(**OPTIONS)
        # Each risk is multiplied by the size of a tail, so a scenario counts about 1.
        self.size = max(tail.eps * len(tail.p) for tail in tails)
        program.aim(self.size * rules.lifted(task.goal) * (task.goal.risk is None))
        self.places, self.written = [], [0] * len(tails)
        for tail in tails:
            beta = program.add_columns([0.0], -np.inf, np.inf)
            # Each risk stays under a level, which is the objective or else the cap.
            cap = self.size * tail.term.cap
            if np.isinf(cap):
                price, low, high = 1.0, -np.inf, np.inf
            else:
                price, low, high = (1e3, cap, np.inf) if rough else (0.0, cap, cap)
            level = program.add_columns([price], low, high)
            sizes, (multiple, norm) = np.zeros(0, int), _penalty(tail.term)
            if multiple:  # a bound on each weight's size, or one on them all
                count = self.n if norm == 1 else 1
                sizes = program.add_columns(np.zeros(count), 0, np.inf)
                pairs = np.c_[np.arange(self.n), np.resize(sizes, self.n)]
                for signs in ([1, -1], [-1, -1]):
                    program.add_rows(-np.inf, 0, np.tile(signs, (self.n, 1)), pairs)
            row = rules.lifted(tail.term)
            row[tail.order] += tail.slope
            at = np.r_[np.arange(len(row)), beta, sizes, level]
            row = np.r_[row, 1 - tail.share, np.full(len(sizes), multiple)]
            row = np.r_[self.size * row, -1]
            (place,) = program.add_rows(-np.inf, 0, row[None], at)
            self.places.append((place, np.r_[tail.order, beta]))

    def solve(self, deadline: float) -> Answer | None:
        """Give each newly listed scenario a variable and a row, and solve again."""
        program = self.program
        for k, tail in enumerate(self.tails):
            row, at = self.places[k]
            new, self.written[k] = tail.listed[self.written[k] :], len(tail.listed)
            weights = self.size * tail.p[new, None] / tail.eps
            slacks = program.add_columns(0.0 * new, 0, np.inf, weights, row)
            columns = np.c_[np.tile(at, (len(new), 1)), slacks]
            excess = np.c_[tail.rows(new), -np.ones(len(new))]
            program.add_rows(-np.inf, 0, excess, columns)
        if not program.solved(deadline):
            # If the relaxation has no solution even without the fence, there is none.
            lower, upper = self.rules.lower, self.rules.upper
            program.changeColsBounds(len(lower), np.arange(len(lower)), lower, upper)
            program.solved(deadline)
            return Answer(None, "tail", cp.INFEASIBLE) if program.infeasible else None
        point = program.point
        for tail, (_, at) in zip(self.tails, self.places, strict=True):
            tail.beta.save_value(point[at[-1]])
        return Answer(point[: self.n], "tail")


def _conic(task: Task, tails: list[Tail], deadline: float) -> Answer | None:
    """Solve the relaxation afresh with cvxpy, for a task that is not linear."""
    if (seconds := deadline - monotonic()) <= 0:
        return None
    relaxed = {tail.term: replace(tail.term, risk=tail) for tail in tails}
    goal, *limits = (relaxed.get(term, term) for term in (task.goal, *task.limits))
    answer = plain_model(replace(task, goal=goal, limits=tuple(limits)), seconds, False)
    proved = answer.status in (cp.OPTIMAL, cp.INFEASIBLE)
    return answer._replace(method="tail") if proved else None


def _empirical(term: Term) -> CVaR:
    return cast(CVaR, getattr(term.risk, "empirical", term.risk))


def _penalty(term: Term) -> tuple[float, float]:
    """The multiple of a norm of the weights that is added to CVaR, and which norm."""
    if not isinstance(risk := term.risk, WassersteinCVaR) or not risk.radius:
        return 0, 1
    return risk.radius / risk.eps * term.size / term.unit, DUAL_NORMS[risk.norm]
