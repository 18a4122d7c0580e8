# @package _global_
defaults:
  - override /method: cascade
  - override /dataset: simulated
  - override /protocol: patientwise
method:
  early_exit: false
experiment:
  about: Ge 2013, Figure 4, the ROC of the boosted classifier without early exit, by stumps
  variants:  # the first is the base
    - method.stumps=50
    - method.stumps=30
    - method.stumps=6
