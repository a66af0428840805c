"""The one objective of refinement, and how scores or signed weights become its weights.

A listed pair has a signed worth, and any other pair the worth -penalty. The search maximises the
worth inside clusters. A listed pair's weight is its worth plus the penalty, so that all pairs in a
cluster pay the penalty alike, and none has to be listed. Weights are integers, whose sums do not
depend on the order of the rows. With no scores, each is 1 and the penalty is the resolution.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.objective.cost import Cost
from corrclust_spark.core.objective.model import Model
from corrclust_spark.core.objective.scale import Functions, Scale
from corrclust_spark.core.objective.threshold import ScoreRange, Threshold
from corrclust_spark.core.options.clustering import RefineOptions

# With this unit, the weights of ten billion scores add up within 64 bits.
SCORE_UNIT = 10**8
# The limits on one signed weight, which a double then holds exactly, and on the sum of all.
MAX_WEIGHT, MAX_TOTAL = 10**12, 2**60
# The worst score counts this many times as much against a pair as never having been compared.
WORST_SCORE = 3
# What the summary calls the weights of --weight-col.
SIGNED = "signed weights"
# Scores are on a new scale if their range is this many times as wide; or, of enough, as narrow.
_RESCALED, _ENOUGH_ROWS = 5, 100


@dataclass(frozen=True)
class Objective:
    """The penalty on each pair in a cluster, and the weight that counts as 1 in the summary."""

    penalty: float
    unit: float = 1

    def of(self, cost: Cost) -> float:
        """Add up the positive worth between clusters, and the size of the negative inside them."""
        lost = cost.lost_weight + self.penalty * (cost.missing_pairs - cost.cut_edges)
        return round(lost, 6) / self.unit

    def worth(self, weight: Any, pairs: Any) -> Any:
        """Give the worth of so many pairs, of which the listed have this weight together."""
        return (weight - float(self.penalty) * pairs) / float(self.unit)


@dataclass(frozen=True)
class Weights:
    """A kind of worth. In this plain one, a pair that passes any threshold weighs 1, and others 0.

    Of a pair's repeats the greatest weight counts, unless the kind `adds_repeats`.
    """

    objective: Objective
    threshold: Threshold | None
    adds_repeats: ClassVar[bool] = False

    @property
    def description(self) -> str | None:
        """What the summary calls the weights; None if all similar pairs weigh the same."""
        return None

    @property
    def is_weighted(self) -> bool:
        """Whether the search needs each listed pair with its weight."""
        return self.description is not None

    def weigh(self, scores: Any, functions: Functions) -> Any:
        """Turn scores into weights, as whole doubles. Just the similar pairs exceed the penalty."""
        if self.threshold is None:
            return functions.clip(scores, 1.0, 1.0)
        return functions.where(self.threshold.passes(scores), 1.0, 0.0)

    def warnings(self, found: ScoreRange) -> Iterable[str]:
        """Warn if the weights do not suit the scores that were found."""
        return ()


@dataclass(frozen=True)
class ScoreWeights(Weights):
    """The weights of `--weighted`."""

    threshold: Threshold
    scale: Scale
    has_scores: bool

    @classmethod
    def of(
        cls, threshold: Threshold, name: str, found: ScoreRange, resolution: float
    ) -> ScoreWeights:
        """Weigh the scores that were found in the column of this name."""
        objective = Objective(max(round(resolution * SCORE_UNIT), 1), SCORE_UNIT)
        return cls(objective, threshold, Scale.of(threshold, name, found), found.rows > 0)

    def weigh(self, scores: Any, functions: Functions) -> Any:
        penalty, turned = self.objective.penalty, -scores if self.threshold.is_distance else scores
        shortfall = self.scale.shortfall(turned, functions)
        # The last factor keeps 0.9999999999 ahead of 0.999999999, which rounding would not.
        strength = (1 - shortfall) * (1 - shortfall) * (1 - 0.001 * shortfall ** (1 / 64))
        in_favour = functions.clip(strength * (SCORE_UNIT - penalty), 1.0, SCORE_UNIT)
        depth = self.scale.depth(turned, functions)
        against = depth * depth * (-WORST_SCORE * penalty)
        worth = functions.where(self.threshold.passes(scores), in_favour, against)
        return functions.rint(worth) + penalty

    def warnings(self, found: ScoreRange) -> Iterator[str]:
        """Warn if many pairs lie on the threshold, as whole numbers do."""
        if found.borderline > max(4, found.passing // 5) and self.scale.best > self.scale.threshold:
            yield (
                f"{found.borderline:,} of the {found.passing:,} rows that pass lie exactly on "
                f"{self.threshold.flag}, so they weigh next to nothing. To let them count, set it "
                "halfway to the next score that fails."
            )

    @property
    def description(self) -> str:
        scale = self.scale
        if not self.has_scores:
            return "no scores, as the table of pairs is empty"
        if self.threshold.is_distance:
            return f"distances from {0 - scale.best:g} to {0 - scale.worst:g}"
        if scale.kind == "log odds":
            return "scores as log odds"
        kind = " as ratios" if scale.kind == "ratio" else ""
        return f"scores from {scale.worst:g} to {scale.best:g}{kind}"


@dataclass(frozen=True)
class SignedWeights(Weights):
    """The weights of `--weight-col`. A pair's repeats add up, and no pair pays a penalty."""

    adds_repeats = True

    @classmethod
    def of(cls, found: ScoreRange) -> SignedWeights:
        """Keep as many decimal places as the limits allow, so that 0.1 + 0.2 - 0.3 is 0."""
        largest = max(-found.least, found.most, 0.0) or 1.0
        if math.isinf(largest * found.rows):
            raise InputError(
                f"Weights as large as {largest:g} cannot be added up. Scale them down."
            )
        room = min(MAX_WEIGHT, MAX_TOTAL // max(found.rows, 1))
        places = min(math.floor(math.log10(room) - math.log10(largest)), 300)
        return cls(Objective(0, 10**places), None)

    def weigh(self, scores: Any, functions: Functions) -> Any:
        return functions.rint(scores * float(self.objective.unit))

    def warnings(self, found: ScoreRange) -> Iterator[str]:
        """Warn if the weights seem to be scores, or if some are too small beside the largest."""
        if found.rows and found.least >= 0:
            yield (
                "No weight is negative, so only a rule can keep connected records apart. If these "
                "are scores, use --weighted and --threshold in place of --weight-col."
            )
        if found.faintest * self.objective.unit <= 0.5:
            yield (
                f"The weights' sizes run from {found.faintest:g} to "
                f"{max(-found.least, found.most):g}, so those up to {0.5 / self.objective.unit:g} "
                "count as 0. If the largest stand for definite answers, give those as --must-link "
                "and --cannot-link."
            )

    @property
    def description(self) -> str:
        return SIGNED


@dataclass(frozen=True)
class ModelWeights(Weights):
    """The weights of a model. `weigh` takes the chances that the model gives, not the scores."""

    model: Model

    @classmethod
    def of(cls, model: Model) -> ModelWeights:
        """Weigh by this model."""
        return cls(Objective(max(round(model.penalty * SCORE_UNIT), 1), SCORE_UNIT), None, model)

    def weigh(self, scores: Any, functions: Functions) -> Any:
        return functions.rint((scores - self.model.cutoff) * SCORE_UNIT) + self.objective.penalty

    def warnings(self, found: ScoreRange) -> Iterator[str]:
        """Warn if the scores seem to be on another scale than those that the model knows."""
        (least, most), now = self.model.span, found.most - found.least
        if not (self.model.column and found.rows):
            return
        is_narrow = found.rows >= _ENOUGH_ROWS and _RESCALED * now < most - least
        is_apart = found.rows >= _ENOUGH_ROWS and (found.least > most or found.most < least)
        if is_narrow or is_apart or now > _RESCALED * (most - least):
            yield (
                f"The scores run from {found.least:g} to {found.most:g}, but the model was fitted "
                f"to some from {least:g} to {most:g}. If their scale has changed, the clusters are "
                "wrong: run tune again, with the same answers."
            )

    @property
    def description(self) -> str:
        return f"a model of {self.model.description}"


def fit_weights(
    objective: RefineOptions, threshold: Threshold | None, name: str, found: ScoreRange
) -> Weights:
    """Choose the kind of worth that the options ask for, and fit it to the scores of a column."""
    if objective.model is not None:
        return ModelWeights.of(objective.model)
    if objective.weight_col is not None:
        return SignedWeights.of(found)
    if objective.weighted and threshold is not None:
        return ScoreWeights.of(threshold, name, found, objective.resolution)
    return Weights(Objective(objective.resolution), threshold)
