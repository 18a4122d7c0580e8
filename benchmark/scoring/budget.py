"""Choose alarm settings that keep to a budget of false alarms."""

from seizurebench.scoring.alarms import AlarmChoice, Alarms
from seizurebench.scoring.predictions import Predictions


def choose_alarms(held_out: Predictions, alarms: Alarms) -> AlarmChoice:
    raise NotImplementedError
