"""A plugin as version 1 had it written: a plain Method that overrides `learns` and `lazy`."""

import numpy as np
from sklearn.linear_model import LogisticRegression

from seizurebench import Method
from seizurebench.methods.base import Scores
from seizurebench.methods.diagnosis import Chart, Diagnosis, Series
from seizurebench.methods.signal import Signal, blocks


class Hooks(Method):
    @property
    def learns(self):
        return not super().learns

    @property
    def lazy(self):
        return not super().lazy

    def survey(self, signal, spans, groups, n_groups):
        sums = np.zeros((n_groups, 2))
        np.add.at(sums, groups, np.c_[np.ones(len(spans)), self._spread(signal, spans)])
        return sums

    def learn(self, background, seizure):
        return background[1:] / background[0]

    def tables(self, signal, spans, settings):
        return [(self._spread(signal, spans) / usual)[:, None] for usual in settings]

    def default_classifier(self):
        return LogisticRegression()

    def detect(self, estimator, setting, signal, spans, rows):
        (table,) = self.tables(signal, spans.take(rows), [setting])
        return Scores(self.score(estimator, table), {"windows": len(rows)})

    def describe(self, recordings):
        return Diagnosis({"paper/recordings": len(recordings)})

    def inspect(self, estimator, setting, recording):
        signal = Signal.of(recording)
        spans = self.spans(signal)
        series = Series.of("spread", spans.start_s, self._spread(signal, spans))
        return Diagnosis(charts=[Chart("Spread", "s", "µV", [series])])

    def _spread(self, signal, spans):
        return np.concatenate([each.windows().std(axis=(1, 2)) for each in blocks(signal, spans)])
