"""Solve a problem with another library, on its default solver, in its own environment.

The problem is the least risk, the frontier through `targets`, or the most return under
`caps`, which are pairs of a tail probability and a CVaR. No peer has a second CVaR cap
of its own, so it is added in cvxpy where the peer allows that.
"""

import json
import re
import sys
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd
from timing import timed

CONFIDENCE = 0.95


def skfolio(
    returns: pd.DataFrame, measure: str, targets: Any = (), caps: Any = ()
) -> Any:
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk, ObjectiveFunction

    model = MeanRisk(
        risk_measure=RiskMeasure[measure.upper()],
        cvar_beta=CONFIDENCE,
        evar_beta=CONFIDENCE,
        min_return=np.array(targets) if targets else None,
    )
    if caps:
        most = ObjectiveFunction.MAXIMIZE_RETURN
        model.set_params(objective_function=most, max_cvar=caps[0][1])
    if caps[1:]:
        model.set_params(add_constraints=lambda w: capped(returns, w, *caps[1]))
    return model.fit(returns).weights_


def riskfolio(
    returns: pd.DataFrame, measure: str, targets: Any = (), caps: Any = ()
) -> Any:
    from riskfolio import Portfolio

    model = Portfolio(returns=returns, alpha=1 - CONFIDENCE)
    model.assets_stats(method_mu="hist", method_cov="hist")
    model.upperCVaR = caps[0][1] if caps else None
    weights = []
    for floor in targets or [None]:
        model.lowerret = floor
        found = model.optimization(rm=measure, obj="MaxRet" if caps else "MinRisk")
        weights.append(found["weights"])
    return weights


def pypfopt(
    returns: pd.DataFrame, measure: str, targets: Any = (), caps: Any = ()
) -> Any:
    from pypfopt import EfficientCVaR

    model = EfficientCVaR(returns.mean(), returns, beta=CONFIDENCE)
    if caps[1:]:
        model.add_constraint(lambda w: capped(returns, w, *caps[1]))
    if caps:
        return list(model.efficient_risk(caps[0][1]).values())
    found = [model.efficient_return(target) for target in targets] or [model.min_cvar()]
    return [list(weights.values()) for weights in found]


def capped(returns: pd.DataFrame, w: Any, eps: float, cap: float) -> Any:
    beta = cp.Variable()
    excess = cp.sum(cp.pos(-returns.to_numpy() @ w - beta))
    return beta + excess / (eps * len(returns)) <= cap


PEERS = {"skfolio": skfolio, "Riskfolio-Lib": riskfolio, "PyPortfolioOpt": pypfopt}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    name, folder, cap = sys.argv[1], Path(sys.argv[2]), float(sys.argv[3])
    table = pd.DataFrame(np.load(folder / "returns.npy")).add_prefix("asset ")
    question = json.loads((folder / "question.json").read_text())
    PEERS[name](table[:200], "CVaR")  # imports are not part of the time
    solve = partial(PEERS[name], table, **question)
    try:
        run = timed(lambda: np.atleast_2d(solve()).tolist(), cap)
    except Exception as error:
        # Each peer has an error of its own for this, but all keep cvxpy's words.
        if not re.match(r"Solver '\w+' failed", str(error)):
            raise
        run = {"seconds": cap, "finished": False, "failed": True}
    (folder / "run.json").write_text(json.dumps(run))
