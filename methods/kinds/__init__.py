"""A subclass of `Method` for each kind that needs more than a table of features."""
