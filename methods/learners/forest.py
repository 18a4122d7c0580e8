"""What the two random-forest methods share."""

from typing import ClassVar

from pydantic import PositiveInt

from seizurebench.methods.base import Estimator, Method


class ForestMethod(Method):
    trees: PositiveInt = 100

    training_keys: ClassVar[frozenset[str]] = Method.training_keys | {"trees"}

    def default_classifier(self) -> Estimator:
        from sklearn.ensemble import RandomForestClassifier

        return RandomForestClassifier(n_estimators=self.trees)
