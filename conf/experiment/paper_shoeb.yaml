# @package _global_
defaults:
  - override /method: shoeb
  - override /dataset: chbmit
  - override /protocol: recordwise
dataset:
  montage: bipolar
experiment:
  about: Shoeb and Guttag 2010, on CHB-MIT with a model for each patient, leaving one record out
