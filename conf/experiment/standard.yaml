# @package _global_
defaults:
  - _standard
  - override /dataset: chbmit_siena
  - override /protocol: patientwise
experiment:
  about: All of CHB-MIT and Siena, on unseen patients; about 68 GB
  version: 1
  patients: 37
  seizures: 245
  # Of each part's file names, people and checksums, as docs/standard_small.py prints it.
  contents:
    - ec6b81cd2991f3ff9bf8ab777117cbe4123f0362a4b820eea4c46212e8dbb217
    - null  # Siena's files must match the SHA256SUMS.txt that PhysioNet serves.
