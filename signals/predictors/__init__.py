"""Online classifiers, with river's protocol, and their features. They need no Backtrader.

More rivals are in `hat`, `dwm` and `rcd`. They are not imported here, since they load slowly.
"""

from driftrader.signals.predictors.batch_learners.awe import AWE
from driftrader.signals.predictors.batch_learners.icm import ICM, ICMEnsemble
from driftrader.signals.predictors.forest.classifier import ARF, RCARF
from driftrader.signals.predictors.registry import MODELS, make_model

__all__ = ["ARF", "AWE", "ICM", "MODELS", "RCARF", "ICMEnsemble", "make_model"]
