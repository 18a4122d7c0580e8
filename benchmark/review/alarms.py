"""A model's alarms as cases. Nothing says whether they are right."""

from collections.abc import Sequence

from seizurebench.models.detection import ScoredStretch
from seizurebench.review.cases import Case, Track
from seizurebench.review.page import EVENT_NAMES, Review
from seizurebench.scoring.alarms import Alarms
from seizurebench.scoring.predictions import RecordingFacts

NOTE = (
    "The alarms are those of the events.tsv files, each file's longest first. No labels were read, "
    "so no seizure is marked. The traces are the files' own channels, before the model's montage "
    "and filters."
)


def review_of_alarms(
    model: str, stretches: Sequence[ScoredStretch], alarms: Alarms, warnings: Sequence[str]
) -> Review:
    cases = []
    for stretch in stretches:
        track = Track.blank(RecordingFacts.of(stretch.recording))
        track.scores[: len(stretch.scores)] = alarms.smoothed(stretch.scores)
        track.thresholds[:] = alarms.threshold
        track.alarms.extend(alarms.raised_by(stretch.scores))
        for (start, end), found in zip(track.alarms, stretch.detections(alarms), strict=True):
            remark = f"It lasts {end - start:g} s, with a mean score of {found.confidence:.2f}."
            cases.append(Case("alarm", track, start, end, start, end - start, remark))
    return Review(
        title=f"Alarms of {model}",
        detector=model,
        cases=cases,
        counts={"alarm": len(cases)},
        recordings={each.recording.name: each.recording for each in stretches},
        names=EVENT_NAMES,
        notes=[NOTE],
        warnings=warnings,
    )
