# @package _global_
defaults:
  - override /method: envelope
  - override /dataset: simulated
  - override /protocol: patientwise
experiment:
  about: 30 or 70 s blocks, no envelope, and no SMOTE
  variants:  # the first is the base
    - method.block_s=30
    - method.block_s=70
    - method.envelope_s=null
    - method.smote=false
