# @package _global_
defaults:
  - override /method: cascade
  - override /dataset: simulated
  - override /protocol: patientwise
experiment:
  about: Stumps, feature families, history, the full ensemble and the SVM
  variants:  # the first is the base
    - method=cascade
    - method.stumps=6
    - method.stumps=30
    - method.families=[spectral]
    - method.families=[emd]
    - method.families=[complexity]
    - method.families=[envelope]
    - method.history=0
    - method.early_exit=false
    - method=cascade_svm
