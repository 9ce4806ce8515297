"""A Hoeffding tree as plainly as it can be written: it keeps its rows, and shares no code."""

import math

import numpy as np
from scipy.special import softmax
from scipy.stats import entropy

GRACE, CONFIDENCE, TIE = 50, 0.01, 0.05


class PlainTree:
    def __init__(self, priors, weight):
        self.priors, self.weight = np.array(priors, dtype=float), weight
        self.rows, self.labels, self.children = [], [], None
        self.tried_at, self.bayes_right, self.majority_right = self.priors.sum(), 0, 0

    def size(self):
        return 1 + sum(child.size() for child in self.children or [])

    def test_then_train(self, row, label):
        if self.children:
            return self.children[int(row[self.feature] > self.threshold)].test_then_train(
                row, label
            )
        shares = bayes = self.priors
        if self.priors.any():
            bayes = self.naive_bayes(row)
            shares = (
                bayes
                if self.bayes_right >= self.majority_right
                else self.priors / self.priors.sum()
            )
        shares = shares.copy()
        self.bayes_right += bayes.argmax() == label
        self.majority_right += self.priors.argmax() == label
        self.priors[label] += self.weight
        self.rows.append(row)
        self.labels.append(label)
        if self.priors.sum() >= self.tried_at + GRACE:
            self.tried_at = self.priors.sum()
            self.try_to_split()
        return shares

    def columns(self):
        """For each feature: all its values, and those of each class."""
        for column in np.array(self.rows).T:
            yield (
                column,
                [column[np.equal(self.labels, label)] for label in range(len(self.priors))],
            )

    def naive_bayes(self, row):
        logs = np.array([math.log(prior) if prior else -math.inf for prior in self.priors])
        for value, (column, by_class) in zip(row, self.columns(), strict=False):
            spread = np.ptp(column)
            for label, seen in enumerate(by_class if spread else []):
                if len(seen):
                    variance = seen.var() + 0.1 * spread**2 / (self.weight * len(seen))
                    logs[label] -= ((value - seen.mean()) ** 2 / variance + math.log(variance)) / 2
                else:
                    logs[label] -= math.log(spread)
        return softmax(logs)

    def weight_up_to(self, seen, threshold):
        if not len(seen) or not seen.min() <= threshold < seen.max():
            return self.weight * (seen <= threshold).sum()
        deviation = np.repeat(seen, self.weight).std(ddof=1)
        return (
            self.weight * len(seen) * math.erfc((seen.mean() - threshold) / deviation / 2**0.5) / 2
        )

    def try_to_split(self):
        best = []
        for feature, (column, by_class) in enumerate(self.columns()):
            total = self.weight * np.array([len(seen) for seen in by_class])
            splits = [(0, feature, None, None)]
            for threshold in np.linspace(column.min(), column.max(), 12)[1:-1]:
                left = np.array([self.weight_up_to(seen, threshold) for seen in by_class])
                sides = left, total - left
                if min(side.sum() for side in sides) > 0.01 * total.sum():
                    after = sum(side.sum() * entropy(side, base=2) for side in sides) / total.sum()
                    splits.append((entropy(total, base=2) - after, feature, threshold, sides))
            best.append(max(splits, key=lambda split: split[0]))
        first, second, *_ = sorted(best, key=lambda split: -split[0])
        classes = np.count_nonzero(self.priors)
        bound = math.log2(classes) * math.sqrt(math.log(1 / CONFIDENCE) / (2 * self.priors.sum()))
        if first[0] > 1e-12 and (first[0] - second[0] > bound or bound < TIE):
            _, self.feature, self.threshold, sides = first
            self.children = [PlainTree(side, self.weight) for side in sides]
