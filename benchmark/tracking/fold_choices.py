"""What each fold chose on its training data, in the forms that MLflow's pages show."""

import json
from collections import Counter
from collections.abc import Sequence

from seizurebench.files import csv_text
from seizurebench.scoring.predictions import FoldChoice

Row = dict[str, object]


def chosen_values(choice: FoldChoice) -> Row:
    """By config key."""
    settings = {f"method.{k.removeprefix('method.')}": v for k, v in choice.settings.items()}
    alarms = choice.alarms.alarms.model_dump(exclude={"budget_per_day"}) if choice.alarms else {}
    return settings | {f"alarms.{key}": value for key, value in alarms.items()}


def choices_csv(choices: Sequence[FoldChoice]) -> str:
    rows = [{"repeat": c.repeat, "fold": c.fold, **chosen_values(c)} for c in choices]
    header = list(dict.fromkeys(key for row in rows for key in row))
    return csv_text(header, ([row.get(key) for key in header] for row in rows))


def choice_series(choices: Sequence[FoldChoice]) -> list[tuple[str, int, float]]:
    """Each chosen number, with its key and its fold's place in `choices`."""
    return [
        (key, step, value)
        for step, choice in enumerate(choices)
        for key, value in chosen_values(choice).items()
        if isinstance(value, int | float)
    ]


def choice_counts(choices: Sequence[FoldChoice]) -> dict[str, str]:
    """For each of the method's keys, how many folds chose each value."""
    counts: dict[str, Counter[str]] = {}
    for key, value in (item for choice in choices for item in chosen_values(choice).items()):
        if key.startswith("method."):
            shown = value if isinstance(value, str) else json.dumps(value)
            counts.setdefault(key, Counter())[shown] += 1
    return {
        key: "; ".join(f"{value} in {n} of {len(choices)} folds" for value, n in each.most_common())
        for key, each in counts.items()
    }
