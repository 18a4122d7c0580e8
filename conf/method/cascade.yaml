defaults: [_cascade_features, _self_]

_target_: seizurebench.methods.cascade.method.Cascade
name: cascade
about: Boosted stumps over 64 features of one channel, each computed only when a stage asks
citation: >-
  Ge, Qi, Wang, Chen and Zheng (2013). A Boosted Cascade for Efficient Epileptic Seizure Detection.

stumps: 50  # one for each stage
detection_rate: 0.95  # the share of the calibration part's seizure windows to detect
smoothing: 1.0  # added to the weights in a stump's logarithm, in average examples
rounds: 5  # each class is cut into twice so many stretches, dealt to boosting and calibration
early_exit: true  # false is the plain ensemble, with one threshold after all stumps
