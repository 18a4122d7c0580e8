"""Results from many machines: packs of runs, and what a report may believe of them."""
