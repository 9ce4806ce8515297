"""Online classifiers, with river's protocol, and their features. They need no Backtrader.

More rivals are in `hat`, `dwm` and `rcd`.
"""

from typing import TYPE_CHECKING

from driftrader.detectors.toolkit.exports import on_first_use

if TYPE_CHECKING:
    from driftrader.signals.predictors.batch_learners.awe import AWE
    from driftrader.signals.predictors.batch_learners.icm import ICM, ICMEnsemble
    from driftrader.signals.predictors.forest.classifier import ARF, RCARF
    from driftrader.signals.predictors.registry import MODELS, make_model

__all__ = ["ARF", "AWE", "ICM", "MODELS", "RCARF", "ICMEnsemble", "make_model"]

# Whoever wants only a registry should not wait for every model.
__getattr__, __dir__ = on_first_use(
    __name__,
    {
        "batch_learners.awe": "AWE",
        "batch_learners.icm": "ICM ICMEnsemble",
        "forest.classifier": "ARF RCARF",
        "registry": "MODELS make_model",
    },
)
