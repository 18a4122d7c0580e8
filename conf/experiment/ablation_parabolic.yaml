# @package _global_
defaults:
  - override /method: parabolic
  - override /dataset: simulated
  - override /protocol: patientwise
experiment:
  about: The skip factor, no filter, and the standard deviation in place of the fit
  variants:  # the first is the base
    - method.skip_s=0.2
    - method.skip_s=0.004
    - method.skip_s=0.02
    - method.skip_s=0.1
    - method.filter=false
    - method.summary=std
