# @package _global_
defaults:
  - override /method: envelope
  - override /dataset: simulated_long  # on balanced data SMOTE has nothing to add
  - override /protocol: kfold10
experiment:
  about: SMOTE inside each fold, off, or before the split, where seizures are rare
  variants:  # the first is the base
    - protocol.per_patient=true
    - protocol.per_patient=true method.smote=false
    - protocol.per_patient=true protocol.oversample_before_split=true
