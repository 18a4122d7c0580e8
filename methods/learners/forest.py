"""What the two random-forest methods share."""

from typing import ClassVar, Literal

from pydantic import PositiveInt

from seizurebench.conf import defaults
from seizurebench.methods.base import Estimator, Method

MOST_ROWS = 2**31
"""The exact search keeps a count of rows in half a word."""


class ForestMethod(Method):
    """A method whose default classifier is a random forest.

    Attributes:
        trees: The number of trees.
    """

    trees: PositiveInt = defaults("method/_forest")["trees"]
    forest: Literal["exact", "fast", "auto"] = "exact"
    """Which forest to grow: `exact` is scikit-learn's, and `fast` is LightGBM's.

    `auto` is our own quicker search for scikit-learn's splits. A model that was stored without this
    key holds scikit-learn's.
    """

    training_keys: ClassVar[frozenset[str]] = Method.training_keys | {"trees", "forest"}

    def default_classifier(self) -> Estimator:
        if self.forest != "exact":
            from seizurebench.methods.learners.fast_forest import FastForest

            exact_below = MOST_ROWS if self.forest == "auto" else 0
            return FastForest(n_estimators=self.trees, exact_below=exact_below)
        from sklearn.ensemble import RandomForestClassifier

        return RandomForestClassifier(n_estimators=self.trees)
