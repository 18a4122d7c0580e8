"""What the two random-forest methods share."""

from typing import ClassVar, Literal

from pydantic import PositiveInt

from seizurebench.methods.base import Estimator, Method

FAST_FROM_ROWS = 50_000
"""LightGBM pays for each leaf, so on small and noisy tables it is the slower of the two."""


class ForestMethod(Method):
    trees: PositiveInt = 100
    forest: Literal["exact", "fast", "auto"] = "exact"
    """Models that were stored without this key hold the exact one."""

    training_keys: ClassVar[frozenset[str]] = Method.training_keys | {"trees", "forest"}

    def default_classifier(self) -> Estimator:
        if self.forest != "exact":
            from seizurebench.methods.learners.fast_forest import FastForest

            exact_below = FAST_FROM_ROWS if self.forest == "auto" else 0
            return FastForest(n_estimators=self.trees, exact_below=exact_below)
        from sklearn.ensemble import RandomForestClassifier

        return RandomForestClassifier(n_estimators=self.trees)
