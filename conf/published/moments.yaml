title: Statistical moments and SVM
citation: Sarhan 2017
method: moments
experiment: paper_moments
data: bonn
protocol: {name: holdout, per_patient: false}
accuracy: 1.0
tables:
  - origin: Results
    caveat: >-
      An accuracy of 1.000 on Bonn needs unscaled features with a large C, which the paper does
      not state
    columns:
      - {metric: example/accuracy, percent: true}
    rows:
      all: [100]
  - origin: Equations 10 and 13
    columns:
      - {metric: paper/cycles_per_sample, tolerance: 0.5, arithmetic: true}
      - {metric: paper/cycles_lifting, tolerance: 0.5, arithmetic: true}
      - {metric: paper/cycles_convolution, tolerance: 0.5, arithmetic: true}
      - {metric: paper/saving_vs_lifting, percent: true, tolerance: 0.005, arithmetic: true}
      - {metric: paper/saving_vs_convolution, percent: true, tolerance: 0.005, arithmetic: true}
    rows:
      all: [15, 86, 130, 83, 88]
  - origin: Results, on Figure 5
    <<: &noise
      variant: added noise
      experiment: ablation_moments_noise
      where: {dataset.noise_uv: 500}
      incomparable: the text gives no noise level; ours has a standard deviation of 500 µV
    columns:
      - {metric: example/accuracy, percent: true, complement: true, at_most: true, label: error}
    rows:
      all: [12.5]
  - origin: Conclusion
    <<: *noise
    columns:
      - {metric: example/accuracy, percent: true, complement: true, label: error}
    rows:
      all: [15]
