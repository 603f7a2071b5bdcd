"""Run cvxpy problems so that only a trustworthy answer comes back."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from threading import Thread
from typing import Any, NamedTuple, TypeAlias

import cvxpy as cp
import numpy as np

from wcvar.balance import balanced, swing
from wcvar.errors import InputError, SolverError
from wcvar.inputs import Array

#: An expression, and the constraints under which its minimum is the risk.
Model: TypeAlias = tuple[cp.Expression, list[cp.Constraint]]

#: Seconds after which a solver stops, unless the caller gives a limit.
MIXED_INTEGER_SECONDS, CONVEX_SECONDS = 60.0, 600.0
#: Clarabel's memory grows with the fourth power of a matrix inequality's side.
CLARABEL_LARGEST_SIDE, LARGEST_SIDE = 70, 250
#: The status with which SCS reports that it caught Ctrl-C.
SCS_INTERRUPTED = -5
INACCURATE = (
    "No solver reached an accurate answer. Look for assets of very different sizes, "
    "or limits that leave almost no room."
)


class InaccurateError(SolverError):
    """Every solver had the time that it needed, and none reached its tolerance."""


class OutOfTime(SolverError):
    """A solver had nothing to show when its time was up."""

    def __str__(self) -> str:
        return out_of_time(self.args[0])


def out_of_time(seconds: float) -> str:
    """The message for a solver that had nothing to show when its time was up."""
    return f"No portfolio was found in {seconds:g} seconds. Raise time_limit."


class Outcome(NamedTuple):
    """How a solver ended, and how far its objective may be from the best."""

    status: str  # "optimal", "time_limit", "infeasible", "unbounded" or "inaccurate"
    gap: float = 0.0


def solve(
    problem: cp.Problem, time_limit: float | None = None, thorough: bool = True
) -> Outcome:
    """Solve a well-scaled problem in place, or raise `SolverError`.

    Unless `thorough`, the slow last resort is left out, and the status may be
    "inaccurate": the caller can then look for the cause first.
    """
    if problem.is_mixed_integer():
        return _solve_mixed_integer(problem, time_limit or MIXED_INTEGER_SECONDS)
    seconds, attempts = time_limit or CONVEX_SECONDS, _convex_attempts(problem)
    for solver, settings in attempts if thorough else attempts[:-1] or attempts:
        clock = "time_limit_secs" if solver == cp.SCS else "time_limit"
        status, facts = _attempt(problem, solver, settings | {clock: seconds})
        if status in (cp.OPTIMAL, cp.INFEASIBLE, cp.UNBOUNDED):
            return Outcome(status)
        if facts.get("solve_time", 0) >= seconds:
            raise OutOfTime(seconds)
    if thorough:
        raise InaccurateError(INACCURATE)
    return Outcome("inaccurate")


def evaluate(
    model: Callable[[cp.Expression], Model],
    point: Array,
    scale: float,
    degree: int = 1,
    balance: bool = False,
) -> tuple[float, Array]:
    """The value and a subgradient, at `point`, of a convex model.

    It must be homogeneous, unless you ask to `balance` it: it is then written for the
    point's own size, and rewritten so that its numbers are near 1.
    """
    size = np.abs(point).max() or 1.0
    x = cp.Variable(len(point))
    expression, constraints = model(size * x if balance else x)
    if balance:
        expression, *constraints = balanced([expression, *constraints], x, size)
        scale, degree = swing(expression) or scale * size**degree, 0
    fixed = x == point / size
    problem = cp.Problem(cp.Minimize(expression / scale), [fixed, *constraints])
    if (status := solve(problem).status) != cp.OPTIMAL:
        raise SolverError(f"The risk of these weights is undefined: it is {status}.")
    # The multiplier of a constraint is minus the slope of the optimal value.
    # A mixed-integer model has none.
    price = np.nan * point if fixed.dual_value is None else fixed.dual_value
    slope = -price * scale * size ** (degree - 1)
    return float(problem.value * scale * size**degree), slope


def is_linear(problem: cp.Problem) -> bool:
    """Whether the problem is a linear program, whole numbers aside."""
    plain = (cp.constraints.Equality, cp.constraints.Inequality, cp.Zero, cp.NonNeg)
    return (
        problem.objective.expr.is_pwl()
        and all(isinstance(c, plain) and c.expr.is_pwl() for c in problem.constraints)
        and not any(v.attributes["PSD"] for v in problem.variables())
    )


def interruptible(run: Callable[[], Any]) -> Any:
    """Call a solver so that Ctrl-C takes effect at once.

    Python sees no signal while compiled code runs, so that code gets a thread of its
    own. An abandoned solver stops by itself, at its time limit at the latest.
    """
    result: Future = Future()

    def work() -> None:
        try:
            result.set_result(run())
        except BaseException as error:
            result.set_exception(error)

    (worker := Thread(target=work, daemon=True)).start()
    while worker.is_alive():
        worker.join(0.1)
    return result.result()


def _convex_attempts(problem: cp.Problem) -> list[tuple[str, dict[str, Any]]]:
    matrices = [c for c in problem.constraints if isinstance(c, cp.constraints.PSD)]
    matrices += [v for v in problem.variables() if v.attributes["PSD"]]
    side = max((matrix.shape[0] for matrix in matrices), default=0)
    if side > LARGEST_SIDE:
        raise InputError(
            f"This model needs a semidefinite matrix with {side} rows, and the limit "
            f"is {LARGEST_SIDE}. Use fewer assets or risk factors."
        )
    scs = (cp.SCS, {"eps": 1e-8})
    if side > CLARABEL_LARGEST_SIDE:
        return [scs]
    tight = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], 1e-10)
    first: list[dict[str, Any]] = [{}] if side else [tight, {}]
    if any(isinstance(c, cp.ExpCone) for c in problem.constraints):
        # After one short step Clarabel falls back on a method that stalls on
        # thousands of exponential cones. Going on with the first is slower but surer.
        patient = {"min_switch_step_length": 1e-3, "max_step_fraction": 0.9}
        first = [tight, patient | {"max_iter": 500}]
    cautious = {"max_step_fraction": 0.8, "equilibrate_enable": False}
    return [*((cp.CLARABEL, settings) for settings in [*first, cautious]), scs]


def _solve_mixed_integer(problem: cp.Problem, seconds: float) -> Outcome:
    if not is_linear(problem):
        raise InputError(
            "VaR on scenarios and whole-number constraints are mixed-integer, and "
            "HiGHS can combine them only with linear models such as CVaR. Drop one "
            "limit, or change the measure."
        )
    gaps = {"mip_rel_gap": 1e-7, "mip_abs_gap": 1e-9, "mip_feasibility_tolerance": 1e-8}
    status, facts = _attempt(problem, cp.HIGHS, gaps | {"time_limit": seconds})
    if status == cp.settings.INFEASIBLE_OR_UNBOUNDED:
        anything = cp.Problem(cp.Minimize(0), problem.constraints)
        feasible = solve(anything, seconds).status != cp.INFEASIBLE
        status = cp.UNBOUNDED if feasible else cp.INFEASIBLE
    if status in (cp.OPTIMAL, cp.INFEASIBLE, cp.UNBOUNDED):
        return Outcome(status)
    if status != cp.USER_LIMIT:
        raise SolverError(f"HiGHS stopped without an answer ({status!r}).")
    info = facts["solver_specific_stats"]
    if not np.isfinite(info.objective_function_value):
        raise OutOfTime(seconds)
    return Outcome("time_limit", info.objective_function_value - info.mip_dual_bound)


def _attempt(
    problem: cp.Problem, solver: str, settings: dict[str, Any]
) -> tuple[str, dict[str, Any]]:
    """The steps of ``problem.solve`` without its warnings: the status, and statistics.

    To filter those warnings out would silence every other thread too.
    """
    with np.errstate(all="ignore"):
        try:
            data, chain, inverse = problem.get_problem_data(
                solver, solver_opts=settings
            )
            run = partial(chain.solve_via_data, problem, data, solver_opts=settings)
            raw = interruptible(run)
        except cp.SolverError:
            return cp.SOLVER_ERROR, {}
        except BaseException as error:
            # Clarabel may break down with this error, which cannot be imported.
            if type(error).__name__ != "PanicException":
                raise
            return cp.SOLVER_ERROR, {}
        if solver == cp.SCS and raw["info"]["status_val"] == SCS_INTERRUPTED:
            raise KeyboardInterrupt
        solution = chain.invert(raw, inverse)
        if solution.status not in cp.settings.SOLUTION_PRESENT:
            return solution.status, solution.attr
        problem.unpack(solution)
    return problem.status, solution.attr
