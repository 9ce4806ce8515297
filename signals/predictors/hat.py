"""The Hoeffding adaptive tree, of Bifet and Gavalda (2009)."""

from river import tree

from driftrader.detectors.toolkit.parameters import number, random_seed, whole_number


class HAT(tree.HoeffdingAdaptiveTreeClassifier):
    """River's tree, with its defaults, a fixed seed, and a count of drifts.

    Args:
        grace_period: The rows that a leaf takes in between attempts to split.
        delta: The delta of Hoeffding's bound.
        tau: Once the bound is under this, a leaf splits on the best feature anyway.
        seed: For the weights with which it learns rows.

    >>> model = HAT()
    >>> for row in range(100):
    ...     model.learn_one({"size": row % 10}, "large" if row % 10 > 4 else "small")
    >>> model.predict_one({"size": 8})
    'large'
    """

    def __init__(
        self, grace_period: int = 200, delta: float = 1e-7, tau: float = 0.05, seed: int = 0
    ) -> None:
        super().__init__(
            grace_period=whole_number("grace_period", grace_period),
            delta=number("delta", delta, above=0, below=1),
            tau=number("tau", tau, at_least=0),
            seed=random_seed("seed", seed),
        )

    def n_drifts_detected(self) -> int:
        """The branches that have been replaced."""
        return int(self.n_switch_alternate_trees)
