"""Files on disk: where they lie, how they decode, and what is wrong with them."""
