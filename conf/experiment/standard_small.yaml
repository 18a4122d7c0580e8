# @package _global_
defaults:
  - _standard
  - override /dataset: chbmit_small
  - override /protocol: patientwise
experiment:
  about: Four hours of each CHB-MIT case, on unseen patients; 4.6 GB
  version: 1
  patients: 23
  seizures: 74
  # Of each part's file names, people and checksums, as docs/standard_small.py prints it.
  contents: [fac68562204bae5a7c69e0802cc46bf26e4b16d14e998f4da96b448269ff53e4]
