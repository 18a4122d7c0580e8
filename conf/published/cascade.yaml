# Figure 4, the ROC by number of stumps, prints no numbers: ablation_cascade_stumps draws it.
title: Boosted cascade
citation: Ge, Qi, Wang, Chen and Zheng 2013
method: cascade
experiment: paper_cascade
data: null  # four patients, private
protocol: {name: threepart, per_patient: true}
accuracy: 0.9531
tables:
  - origin: Table I
    variant: cascade
    where: {method.name: cascade}
    columns: &columns
      - {metric: example/accuracy, percent: true}
      - {metric: example/sensitivity, percent: true, label: detection rate}
      - {metric: example/specificity, percent: true, complement: true, label: false-positive rate}
    rows:
      mean: [95.31, 91.29, 4.68]
      P1: [98.59, 91.33, 1.39]
      P2: [92.68, 92.33, 7.31]
      P3: [97.61, 96.05, 2.39]
      P4: [92.35, 85.43, 7.63]
  - origin: Table I
    variant: SVM
    where: {method.name: cascade_svm}
    columns: *columns
    rows:
      mean: [97.72, 84.24, 2.70]
      P1: [98.35, 85.33, 1.63]
      P2: [98.43, 86.08, 3.32]
      P3: [98.61, 84.21, 1.38]
      P4: [95.52, 81.46, 4.47]
    inconsistent:
      P2: an accuracy of 98.43% cannot go with 3.32% false positives
  - origin: Table II
    where: {method.name: cascade}
    columns:
      - {metric: cost/stages_per_example_by_patient, label: "stages, mean over patients"}
    rows:
      all: [4.812]
  - origin: Table II
    where: {method.name: cascade}
    columns:
      - {metric: cost/stages_per_example, label: stages}
    rows:
      P1: [1.924]
      P2: [7.474]
      P3: [3.079]
      P4: [6.772]
  - origin: Figure 5
    caveat: Ours is timed around a seizure, which costs more than the paper's mostly normal EEG
    where: {method.name: cascade}
    columns:
      - {metric: cost/time_vs_svm, percent: true, at_most: true, label: share of the SVM's time}
    rows:
      all: [10]
