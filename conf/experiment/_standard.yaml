# @package _global_
# What both standard benchmarks fix. A change, but to the variants, needs their next version.
seed: 0
alarms:
  budget_per_day: 12
experiment:
  metric: event/sensitivity_at_12_per_day
  variants:
    - method=adaptive
    - method=parabolic
    - method=envelope
    - method=cascade
    - method=moments
