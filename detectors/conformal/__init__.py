"""The conformal martingale. `detector` is plain Python; the rest is compiled.

Each score a among the n since the last alarm, its own included, gets the p-value

    p = (the number above a + U x the number equal to a) / n,    U uniform from 0 to 1

and the martingale is multiplied by f(p), where f is a density estimated from earlier p-values.
Each estimator bets on paper. While none has multiplied its wealth by `epsilon` since its low of the
last `horizon` steps, f is 1. Otherwise f is the leader's.

We depart from the paper in three ways:

- The nearest-neighbour estimate is divided by its exact integral for a real bet. As printed it does
  not integrate to 1, which the bound needs. It bets 1 until it has more than k p-values.
- `epsilon` is multiplied by what the martingale has lost. The nearest-neighbour estimators have
  lucky streaks often, and each one that is followed costs a little. Under the paper's rule MIHNN
  wastes away in a long quiet, and is then slow to find a change. The choice uses only the past, so
  the bound is untouched.
- The paper gives no value for `history`.
"""
