# @package _global_
defaults:
  - override /method: envelope
  - override /dataset: chbmit
  - override /protocol: _paper_envelope
method:
  max_background: null
  max_survey_s: null
experiment:
  about: The envelope paper, on CHB-MIT by patient, with SMOTE before the split (leaky)
  variants:
    - method.block_s=30
    - method.block_s=70
