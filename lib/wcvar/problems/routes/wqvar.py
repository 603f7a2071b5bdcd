r"""Minimum WQVaR by Newton's method on eigenvalues, with no matrix variable.

.. math:: \mathrm{WQVaR}(w) = \min_\beta\ \beta
    + \frac1\epsilon \sum_j \lambda_j^+\bigl(A(w) - \beta e e^\top\bigr)

The positive part :math:`\lambda^+` is smoothed to the least value of
:math:`m - \tau \log m - \tau \log (m - \lambda)`, with :math:`\tau = \epsilon t`, and
each rule adds :math:`-t \log(\text{slack})`. We follow the minimum as t falls to zero.
The slopes of the smoothed eigenvalues give the moments Z of a tail. Its mean loss is
linear in the weights and never above WQVaR, so a linear program proves the answer.
"""

from dataclasses import replace
from time import monotonic
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy.linalg import orth

from wcvar.inputs import Array
from wcvar.knowledge.moments import Moments
from wcvar.measures.wqvar import WQVaR
from wcvar.problems.routes.linear import Polyhedron, Program
from wcvar.problems.routes.newton import TOLERANCE, descend, lower_bound
from wcvar.problems.task import Answer, Task

#: The factor by which t falls, and a limit far above the usual 30 steps.
SHRINK, MOST_STEPS = 0.1, 200
#: A limit far above the usual 4 returns that are tried under a cap.
MOST_TARGETS = 30
#: Below this many risk factors (thrice, under a cap), the plain model is as quick.
FEWEST_FACTORS = 10
#: The bound that closes an open side of the rules, as the barrier needs.
FENCE = 1e3


def least_wqvar(task: Task, deadline: float, guess: Array | None) -> Answer | None:
    """Minimise or cap one WQVaR on exact moments, or return None if nothing was proved.

    A guess is of no use: it lies on the edge of the rules, and we start inside.
    """
    if len(task.risky) > 1:
        return None
    if task.caps:
        return _under_cap(task, deadline)
    found = _least(task, deadline, FEWEST_FACTORS)
    return found and Answer(found[0], "eigenvalues")


def _under_cap(task: Task, deadline: float) -> Answer | None:
    """Walk down the frontier from its top, until the least risk meets the cap.

    The cap also holds for the mean loss in each tail that we have found. Under those
    limits a linear program gives a return that no allowed portfolio exceeds.
    """
    if not (rules := Polyhedron.of(task)):
        return None
    (limit,), program = task.caps, rules.program(primal_feasibility_tolerance=1e-10)
    program.aim(rules.lifted(task.goal))
    least = replace(task.rules_alone(), goal=limit)
    for _ in range(MOST_TARGETS):
        if not program.solved(deadline):
            return Answer(None, status=cp.INFEASIBLE) if program.infeasible else None
        target = replace(task.goal, cap=program.getObjectiveValue())
        found = _least(least.subject_to(target), deadline, 3 * FEWEST_FACTORS)
        if not found:
            break
        x, tail = found
        if limit(x) <= limit.cap + 2 * TOLERANCE * max(abs(limit.cap), 0.01):
            return Answer(x, "eigenvalues")
        program.add_rows(-np.inf, limit.cap, tail[None])
    return None


def _least(task: Task, deadline: float, fewest: int) -> tuple[Array, Array] | None:
    """The best weights, and the mean losses in the tail that proves them best."""
    assert isinstance(risk := task.goal.risk, WQVaR)
    m, factors = len(task.lower), risk.basis.shape[1] - 1
    most = 200 + 10 * factors  # holdings, and squares: the Hessian is dense in both
    if type(risk.moments) is not Moments or factors < fewest or m > most:
        return None
    if not (rules := Polyhedron.of(task)):
        return None
    loss, start = Loss.of(risk), _inside(rules, deadline)
    if start is None or np.abs(start).max() >= FENCE or len(loss.axes) > most:
        return None
    barrier = Barrier(risk, loss, rules.fenced(FENCE), rules.lifted(task.goal), start)
    u = np.append(start, 0)  # the last variable is beta
    t = max(barrier.value(u, 1e-9), 1) / barrier.terms
    for _ in range(MOST_STEPS):
        if monotonic() >= deadline or np.abs(u[:m]).max() > FENCE / 2:
            break
        step, tangent, centred = barrier.newton(u, t)
        if centred:
            allowed = TOLERANCE * max(abs(barrier.value(u, t)), 0.01)
            if t * barrier.terms < allowed:  # the gap at the exact minimum for this t
                tail = barrier.tail_losses(u, t, step)
                lowest = lower_bound(barrier.rules, tail[None], np.zeros(0), deadline)
                if barrier.upper_bound(u) - lowest <= allowed:
                    return u[:m], tail
            if t * barrier.terms > allowed / 10:
                step, t = step + (1 - SHRINK) * tangent, SHRINK * t
        u = barrier.advance(u, t, step)
    return None


class Loss(NamedTuple):
    """Each holding's loss, ``linear @ y + multiples @ (axes @ y)**2`` at y = (z, 1).

    A vanilla option needs one square, which all options on its stock share.
    """

    linear: Array
    multiples: Array
    axes: Array

    @classmethod
    def of(cls, risk: WQVaR) -> "Loss":
        """Split every gamma into squares, in units of the measure's scale."""
        greeks, sizes = risk.greeks, np.linalg.norm(risk.basis[:-1], axis=1)
        squares: dict[bytes, tuple[Array, Array]] = {}
        for i, gamma in enumerate(greeks.gamma):
            if not len(used := np.flatnonzero(gamma.any(axis=0) & (sizes > 0))):
                continue
            block = gamma[np.ix_(used, used)] * np.outer(sizes[used], sizes[used])
            values, vectors = np.linalg.eigh(block)
            for value, vector in zip(values, vectors.T, strict=True):
                if abs(value) > 1e-13 * np.abs(values).max():
                    axis = vector / sizes[used] @ risk.basis[used]
                    fresh = axis, np.zeros(len(greeks.gamma))
                    squares.setdefault(axis.tobytes(), fresh)[1][i] += value / 2
        linear = np.c_[greeks.delta, greeks.theta] @ risk.basis
        axes = np.reshape([axis for axis, _ in squares.values()], (-1, linear.shape[1]))
        multiples = np.reshape([c for _, c in squares.values()], (-1, len(linear))).T
        return cls(-linear / risk.scale, -multiples / risk.scale, axes)


class Barrier:
    """The smoothed objective, as a function of u: the rules' variables, then beta."""

    def __init__(
        self, risk: WQVaR, loss: Loss, rules: Polyhedron, cost: Array, start: Array
    ) -> None:
        self.eps, self.rules, self.axes = risk.eps, rules, loss.axes
        self.cost = np.append(cost, 1)
        others = [(0, len(self.cost) - len(loss.linear)), (0, 0)]
        self.linear, self.multiples = (np.pad(part, others) for part in loss[:2])
        self.linear[-1, -1] = -1

        rows, ends, _ = rules.inequalities()
        loose, rows = rows @ start - ends > 1e-8, np.pad(rows, [(0, 0), (0, 1)])
        self.rows, self.ends = rows[loose], ends[loose]
        self.fixed = rows[:0] if loose.all() else orth(rows[~loose].T).T
        self.terms = 2 * self.axes.shape[1] + loose.sum()

    def matrix(self, u: Array) -> Array:
        """The loss in excess of beta, as a symmetric matrix."""
        matrix = self.axes.T * (u @ self.multiples) @ self.axes
        matrix[-1] += u @ self.linear
        return (matrix + matrix.T) / 2

    def value(self, u: Array, t: float) -> float:
        """The objective; infinite outside the rules."""
        if ((slack := self.rows @ u - self.ends) <= 0).any():
            return np.inf
        values = np.linalg.eigvalsh(self.matrix(u)).astype(float)
        above, below = _split(values, self.eps * t)
        logs = np.log(above * below).sum() + np.log(slack).sum()
        return float(self.cost @ u + above.sum() / self.eps - t * logs)

    def newton(self, u: Array, t: float) -> tuple[Array, Array, bool]:
        """Newton's step, the way on to t = 0, and whether the step is short."""
        values, vectors, slopes, bends = self._spectrum(u, t)
        diagonals, hessian = self._derivatives(vectors, bends)
        pull = 1 / (self.rows @ u - self.ends)
        hessian += self.rows.T @ (t * pull[:, None] ** 2 * self.rows)
        push = self.rows.T @ (t * pull)
        gradient = self.cost + diagonals @ slopes - push
        drift = diagonals @ (values * np.diag(bends)) + push

        # Steps must keep the equalities. A unit diagonal keeps the system accurate.
        n, unit = len(u), 1 / np.sqrt(np.abs(np.diag(hessian)) + 1e-12 * t)
        system = np.zeros((n + len(self.fixed),) * 2)
        system[:n, :n] = hessian * np.outer(unit, unit) + 1e-15 * np.eye(n)
        system[n:, :n], system[:n, n:] = self.fixed * unit, (self.fixed * unit).T
        sides = np.zeros((len(system), 2))
        sides[:n] = -unit[:, None] * np.c_[gradient, drift]
        step, tangent = unit * np.linalg.solve(system, sides)[:n].T
        return step, tangent, step @ hessian @ step < 4 * t

    def advance(self, u: Array, t: float, step: Array) -> Array:
        """Go along `step`, within the rules, halving it until the objective falls."""
        used = np.max(-(self.rows @ step) / (self.rows @ u - self.ends), initial=0)
        return descend(lambda v: self.value(v, t), u, step / max(1, used / 0.9))

    def upper_bound(self, u: Array) -> float:
        """The objective without smoothing, never below the risk of the weights."""
        positive = np.linalg.eigvalsh(self.matrix(u)).clip(0)
        return float(self.cost @ u + positive.sum() / self.eps)

    def tail_losses(self, u: Array, t: float, step: Array) -> Array:
        """Each variable's cost and mean loss, in the tail that `step` predicts."""
        _, vectors, slopes, bends = self._spectrum(u, t)
        tail = np.diag(slopes) + bends * (vectors.T @ self.matrix(step) @ vectors)
        # Mend Z, so that 0 <= eps Z <= I and its corner is 1 despite any error.
        values, vectors = np.linalg.eigh(vectors @ tail @ vectors.T)
        tail = vectors * np.clip(values, 0, 1 / self.eps) @ vectors.T
        room = np.eye(len(tail)) / self.eps - tail
        tail += max(1 - tail[-1, -1], 0) / max(room[-1, -1], 1e-300) * room
        tail /= tail[-1, -1]

        squares = (self.axes @ tail * self.axes).sum(axis=1)
        return (self.cost + self.linear @ tail[-1] + self.multiples @ squares)[:-1]

    def _spectrum(self, u: Array, t: float) -> tuple[Array, Array, Array, Array]:
        """Eigenvalues, eigenvectors, smoothed slopes and their divided differences."""
        values, vectors = np.linalg.eigh(self.matrix(u))
        above, below = _split(values, self.eps * t)
        bends = t / (np.outer(above, above) + np.outer(below, below))
        return values, vectors, t / below, bends

    def _derivatives(self, vectors: Array, bends: Array) -> tuple[Array, Array]:
        """Each eigenvalue's slope in each variable, and the Hessian of the smooth sum.

        With B_k the matrix of variable k in the basis of eigenvectors, these are the
        diagonal of B_k, and the sum of the entries of ``bends * B_k * B_l``.
        """
        e, linear, axes = vectors[-1], self.linear @ vectors, self.axes @ vectors
        pairs = np.empty((len(axes), len(axes)))
        for a, axis in enumerate(axes):
            products = axes[a:] * axis
            pairs[a, a:] = pairs[a:, a] = np.vecdot(products @ bends, products)
        straight = linear * (bends @ e**2) @ linear.T
        straight += linear * e @ bends @ (linear * e).T
        mixed = self.multiples @ (axes * e @ bends * axes) @ linear.T
        curved = self.multiples @ pairs @ self.multiples.T
        diagonals = linear * e + self.multiples @ axes**2
        return diagonals, straight / 2 + mixed + mixed.T + curved


def _split(values: Array, tau: float) -> tuple[Array, Array]:
    """The best m, and m - value: the smoothed positive and negative parts."""
    half = np.abs(values) / 2
    blur = tau + tau**2 / (np.hypot(half, tau) + half)
    return np.maximum(values, 0) + blur, np.maximum(-values, 0) + blur


def _inside(rules: Polyhedron, deadline: float) -> Array | None:
    """A point with slack in every rule that can have any.

    Magnify the set until each such rule can have a slack of 1, then shrink it back.
    """
    rows, ends, equal = rules.inequalities()
    count, n = rows.shape
    program = Program(primal_feasibility_tolerance=1e-10)
    program.add_columns(np.zeros(n), -np.inf, np.inf)
    program.add_columns([1e-6], 1, np.inf)
    program.add_columns(-np.ones(count), 0, ~equal)
    program.add_rows(0, np.where(equal, 0, np.inf), np.c_[rows, -ends, -np.eye(count)])
    return program.point[:n] / program.point[n] if program.solved(deadline) else None
