"""What is believed of a logistic model's coefficients, before and after some answers."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from corrclust_spark.kernels.types import Bools, Floats

# This share of answers is taken to be wrong, so that one slip cannot drag the model far.
_SLIPS = 0.02
# The first passes trust every answer. Else they would take a wrong prior for a run of slips.
_PASSES, _TRUSTING_PASSES, _DAMPING = 15, 4, 0.5
_NODES = np.linspace(-4.5, 4.5, 61)
_NODE_WEIGHTS = np.exp(-(_NODES**2) / 2)


def logistic(log_odds: Floats) -> Floats:
    """Turn log odds into chances."""
    return (1 + np.tanh(log_odds / 2)) / 2


class Belief(NamedTuple):
    """A normal distribution of the coefficients."""

    mean: Floats
    covariance: Floats

    def variances(self, inputs: Floats) -> Floats:
        """Give the variance of the log odds of each row."""
        variances: Floats = np.einsum("ij,ij->i", inputs @ self.covariance, inputs)
        return variances

    def chances(self, inputs: Floats) -> Floats:
        """Give each row's chance, which doubt draws toward a half (MacKay's approximation)."""
        return logistic(inputs @ self.mean / np.sqrt(1 + np.pi / 8 * self.variances(inputs)))

    def given(self, inputs: Floats, verdicts: Bools) -> Belief:
        """Update it by expectation propagation.

        A few answers can often be separated perfectly. The likeliest coefficients are then far from
        the mean of the plausible ones, which this finds.
        """
        precision = np.linalg.inv(self.covariance)
        signs, belief = np.where(verdicts, 1.0, -1.0)[:, None], self
        # Each answer acts as a normal observation of its log odds, of this precision and pull.
        own_precisions, pulls = np.zeros((2, len(verdicts)))
        for number in range(_PASSES):
            variances = belief.variances(inputs)
            spreads = 1 / np.maximum(1 / variances - own_precisions, 1e-6)
            centres = spreads * (inputs @ belief.mean / variances - pulls)
            log_odds = centres[:, None] + np.sqrt(spreads)[:, None] * _NODES
            slips = _SLIPS if number >= _TRUSTING_PASSES else 1e-4
            mass = _NODE_WEIGHTS * (slips + (1 - 2 * slips) * logistic(signs * log_odds))
            mass /= mass.sum(axis=1, keepdims=True)
            means = (mass * log_odds).sum(axis=1)
            found = (mass * (log_odds - means[:, None]) ** 2).sum(axis=1)
            found = np.minimum(found + 0.002 * spreads, spreads)
            own_precisions += _DAMPING * (1 / found - 1 / spreads - own_precisions)
            pulls += _DAMPING * (means / found - centres / spreads - pulls)
            covariance: Any = np.linalg.inv(precision + (inputs.T * own_precisions) @ inputs)
            belief = Belief(covariance @ (precision @ self.mean + inputs.T @ pulls), covariance)
        return belief
