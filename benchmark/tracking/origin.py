"""The tags of a run that came in a pack."""

AUTHOR_TAG = "seizurebench.author"
PACK_TAG = "seizurebench.pack"
"""A digest of the pack."""
CONTENT_TAG = "seizurebench.packed_run"
"""A digest of the author and of all that the pack holds of a run."""
ORIGIN_TAG = "seizurebench.packed_from"
"""The id that the run has on its author's machine."""
