# @package _global_
defaults:
  - override /method: moments
  - override /dataset: bonn
  - override /protocol: _paper_moments
experiment:
  about: Accuracy under added white noise
  variants:  # the first is the base
    - dataset.noise_uv=0
    - dataset.noise_uv=50
    - dataset.noise_uv=100
    - dataset.noise_uv=200
    - dataset.noise_uv=500
    - dataset.noise_uv=1000
