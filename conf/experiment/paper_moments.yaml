# @package _global_
defaults:
  - override /method: moments
  - override /dataset: bonn
  - override /protocol: _paper_moments
experiment:
  about: Sarhan 2017, on Bonn Z against S
