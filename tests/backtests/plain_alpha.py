"""The test of timing, bar by bar and with statsmodels."""

import numpy as np
import statsmodels.api as sm
from scipy import stats

HAC = {"cov_type": "HAC", "cov_kwds": {"maxlags": 5}}


def slow_alpha(own, held, prior=None):
    count, prior = len(own), prior or len(own) / 8
    moments, terms = held.T @ held / count, []
    for t in range(count):
        past, future = held[:t], held[t:]
        beta = np.linalg.pinv(past.T @ past + prior * moments) @ (
            past.T @ own[:t] + prior * held.T @ own / count
        )
        price = np.linalg.pinv(future.T @ future + prior * moments) @ (
            future.sum(axis=0) + prior * held.mean(axis=0)
        )
        terms.append((own[t] - beta @ held[t]) * (1 - price @ held[t]))
    return np.mean(terms)


def slow_p(own, held):
    """And whether alpha* is the smaller."""
    fit, other = sm.OLS(own, sm.add_constant(held)).fit(**HAC), slow_alpha(own, held)
    return stats.norm.sf(min(fit.params[0], other) / fit.bse[0]), other < fit.params[0]
