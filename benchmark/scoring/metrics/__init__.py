"""Metrics of scores and of events, by SzCORE's rules and by NEDC's."""
