# @package _global_
defaults:
  - override /method: cascade
  - override /dataset: chbmit
  - override /protocol: threepart
experiment:
  about: Ge 2013, cascade against SVM, with CHB-MIT in place of its private data
  variants:
    - method=cascade method.rounds=1
    - method=cascade_svm
