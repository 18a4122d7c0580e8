"""A detector that is another program: it is given an EDF file, and writes an events.tsv."""
