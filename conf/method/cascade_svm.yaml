defaults: [_cascade_features, _self_]

_target_: seizurebench.methods.cascade.method.CascadeSvm
name: cascade_svm
about: The cascade's comparator, a linear SVM on all 64 features
citation: >-
  Ge, Qi, Wang, Chen and Zheng (2013). A Boosted Cascade for Efficient Epileptic Seizure Detection.

costs: [0.0001, 0.01, 1.0]  # values of C to choose from
folds: 3  # unshuffled folds of the training data that choose it
balanced: true  # weigh both classes equally, as the cascade does
log_features: false  # take ln(1 + x) of each feature before standardising
