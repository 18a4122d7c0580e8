# @package _global_
defaults:
  - override /method: moments
  - override /dataset: bonn
  - override /protocol: _paper_moments
experiment:
  about: Which moments are used, and whether they are standardised
  variants:  # the first is the base
    - method.moments=[mean,std]
    - method.moments=[mean]
    - method.moments=[std]
    - method.moments=[skewness,kurtosis]
    - method.moments=[mean,std,skewness,kurtosis]
    - method.standardize=true method.C=1
