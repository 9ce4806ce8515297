"""Online classifiers, with river's protocol, and their features. They need no Backtrader.

The rivals are in `hat`, `dwm` and `rcd`. They are not imported here, since they load slowly.
"""

from driftrader.signals.predictors.forest.classifier import ARF, RCARF
from driftrader.signals.predictors.registry import MODELS, make_model

__all__ = ["ARF", "MODELS", "RCARF", "make_model"]
