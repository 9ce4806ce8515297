"""Online classifiers whose members are scikit-learn models, fitted on a batch and then frozen."""
