"""Join what a short gap or dropout has parted, so that SzCORE's tolerance and merging span it."""

from collections.abc import Sequence

import numpy as np

from seizurebench.scoring.events import RULES
from seizurebench.scoring.predictions import RecordingFacts
from seizurebench.scoring.seconds import Stretch


def across_dropouts(
    stretches: Sequence[Stretch], recordings: Sequence[RecordingFacts]
) -> list[Stretch]:
    """One stretch for the pieces of a file that lie close enough for a rule to reach across.

    Its events are then those of the whole file, with no alarm where nothing was scored.
    """
    groups: list[list[tuple[int, Stretch]]] = []
    for stretch in stretches:
        if groups and (at := _place_after(groups[-1][-1], stretch, recordings)) is not None:
            groups[-1].append((at, stretch))
        else:
            groups.append([(0, stretch)])
    return [_joined(parts) if parts[1:] else parts[0][1] for parts in groups]


def _place_after(
    last: tuple[int, Stretch], stretch: Stretch, recordings: Sequence[RecordingFacts]
) -> int | None:
    at, before = last
    earlier, later = recordings[before.recording], recordings[stretch.recording]
    # Epochs share a file too, but they were cut by their labels and bear other names.
    are_pieces = all(each.name.rpartition("#")[0] == earlier.file for each in (earlier, later))
    step = round(later.offset_s + stretch.start_s - earlier.offset_s - before.start_s)
    is_near = 0 <= step - len(before.scores) < RULES.minDurationBetweenEvents
    return at + step if earlier is not later and are_pieces and is_near else None


def _joined(parts: list[tuple[int, Stretch]]) -> Stretch:
    first, seconds = parts[0][1], parts[-1][0] + len(parts[-1][1].scores)
    scores, folds = np.zeros(seconds), np.full(seconds, -1)
    for at, part in parts:
        place = slice(at, at + len(part.scores))
        scores[place], folds[place] = part.scores, part.folds
    seizures = tuple((at + start, at + end) for at, part in parts for start, end in part.seizures)
    return Stretch(first.recording, first.start_s, scores, seizures, folds, tuple(parts))
