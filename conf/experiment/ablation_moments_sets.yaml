# @package _global_
defaults:
  - override /method: moments
  - override /dataset: bonn
  - override /protocol: _paper_moments
experiment:
  about: Other Bonn sets against S
  variants:  # the first is the base
    - dataset.background=[Z]
    - dataset.background=[O]
    - dataset.background=[N]
    - dataset.background=[F]
    - dataset.background=[Z,O,N,F]
