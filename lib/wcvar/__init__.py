"""The library of the textbook *Worst-Case Value at Risk*.

What you know about returns and what you hold make a risk measure, and every problem
accepts every measure.
"""

from wcvar.backtest.coverage import christoffersen, kupiec, traffic_light
from wcvar.backtest.result import Backtest
from wcvar.backtest.scores import compare_scores, var_cvar_score, var_score
from wcvar.backtest.shortfall import acerbi_szekely
from wcvar.backtest.volatility import rescale_returns
from wcvar.backtest.walk import walk_forward
from wcvar.data import datasets
from wcvar.data.chain import read_option_chain
from wcvar.data.quotes import options_from_chain
from wcvar.data.readers import read_prices, read_returns
from wcvar.data.returns import to_returns
from wcvar.data.weights import write_weights
from wcvar.errors import (
    DataWarning,
    InputError,
    NoSolutionError,
    SolverError,
    TimeLimitWarning,
)
from wcvar.holdings.black_scholes import (
    black_scholes,
    black_scholes_greeks,
    implied_volatility,
)
from wcvar.holdings.brownian import GeometricBrownianMotion
from wcvar.holdings.greeks import Greeks
from wcvar.holdings.option import Option, revalue
from wcvar.knowledge.base import MomentKnowledge
from wcvar.knowledge.box import MomentBox
from wcvar.knowledge.ellipsoid import MomentEllipsoid
from wcvar.knowledge.factor import FactorMoments
from wcvar.knowledge.moments import Moments
from wcvar.knowledge.partitioned import PartitionedMoments
from wcvar.knowledge.polytope import MomentPolytope
from wcvar.knowledge.second_moment_box import SecondMomentBox
from wcvar.law import Law
from wcvar.measures.base import RiskMeasure
from wcvar.measures.cvar import CVaR
from wcvar.measures.evar import EVaR
from wcvar.measures.normal import NormalCVaR, NormalVaR
from wcvar.measures.var import VaR
from wcvar.measures.variance import Variance
from wcvar.measures.wasserstein import WassersteinCVaR
from wcvar.measures.wpvar import WPVaR
from wcvar.measures.wqvar import WQVaR
from wcvar.measures.wvar import WVaR
from wcvar.problems.optimize import frontier, maximize_return, minimize
from wcvar.problems.portfolio import Frontier, Portfolio
from wcvar.problems.rules import LinearLimit, Rules
from wcvar.problems.var_search import iterated_lps, line_search, stochastic_gradient
from wcvar.tail import cvar, kappa, var

__version__ = "0.2.0"

__all__ = [
    "Backtest",
    "CVaR",
    "DataWarning",
    "EVaR",
    "FactorMoments",
    "Frontier",
    "GeometricBrownianMotion",
    "Greeks",
    "InputError",
    "Law",
    "LinearLimit",
    "MomentBox",
    "MomentEllipsoid",
    "MomentKnowledge",
    "MomentPolytope",
    "Moments",
    "NoSolutionError",
    "NormalCVaR",
    "NormalVaR",
    "Option",
    "PartitionedMoments",
    "Portfolio",
    "RiskMeasure",
    "Rules",
    "SecondMomentBox",
    "SolverError",
    "TimeLimitWarning",
    "VaR",
    "Variance",
    "WPVaR",
    "WQVaR",
    "WVaR",
    "WassersteinCVaR",
    "acerbi_szekely",
    "black_scholes",
    "black_scholes_greeks",
    "christoffersen",
    "compare_scores",
    "cvar",
    "datasets",
    "frontier",
    "implied_volatility",
    "iterated_lps",
    "kappa",
    "kupiec",
    "line_search",
    "maximize_return",
    "minimize",
    "options_from_chain",
    "read_option_chain",
    "read_prices",
    "read_returns",
    "rescale_returns",
    "revalue",
    "stochastic_gradient",
    "to_returns",
    "traffic_light",
    "var",
    "var_cvar_score",
    "var_score",
    "walk_forward",
    "write_weights",
]
