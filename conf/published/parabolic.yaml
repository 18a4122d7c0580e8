title: Quadratic linear-parabolic model
citation: Quintero-Rincón, D'Giano and Batatia 2019
method: parabolic
experiment: paper_parabolic
data: chbmit
protocol: {name: kfold20, per_patient: false}
accuracy: 0.941
tables:
  - origin: Results
    columns:
      - {metric: example/accuracy, percent: true}
      - {metric: example/sensitivity, percent: true}
      - {metric: example/specificity, percent: true}
      - {metric: example/specificity, percent: true, complement: true, label: false-positive rate}
    rows:
      all: [94.1, 92, 96, 4]
  - origin: Table 2
    columns:
      - {metric: paper/table2/control/a}
      - {metric: paper/table2/control/a_low}
      - {metric: paper/table2/control/a_high}
      - {metric: paper/table2/control/b, tolerance: 0.001}
      - {metric: paper/table2/control/b_low, tolerance: 0.001}
      - {metric: paper/table2/control/b_high, tolerance: 0.001}
      - {metric: paper/table2/control/c}
      - {metric: paper/table2/control/c_low}
      - {metric: paper/table2/control/c_high}
    rows:
      all: [-0.6855, -4.095, 2.725, 0.9989, 0.9989, 0.9989, -36.05, -38.53, -33.57]
  - origin: Table 2
    columns:
      - {metric: paper/table2/seizure/a}
      - {metric: paper/table2/seizure/a_low}
      - {metric: paper/table2/seizure/a_high}
      - {metric: paper/table2/seizure/b, tolerance: 0.001}
      - {metric: paper/table2/seizure/b_low, tolerance: 0.001}
      - {metric: paper/table2/seizure/b_high, tolerance: 0.001}
      - {metric: paper/table2/seizure/c}
      - {metric: paper/table2/seizure/c_low}
      - {metric: paper/table2/seizure/c_high}
    rows:
      all: [1.368, -6.717, 9.453, 0.9998, 0.9998, 0.9998, -35.45, -41.47, -29.43]
  - origin: Table 3
    columns:
      - {metric: paper/table3/control/sse}
      - {metric: paper/table3/control/r2, tolerance: 0.0002}
      - {metric: paper/table3/control/adjusted_r2, tolerance: 0.0002}
      - {metric: paper/table3/control/rmse}
      - {metric: paper/table3/seizure/sse}
      - {metric: paper/table3/seizure/r2, tolerance: 0.0002}
      - {metric: paper/table3/seizure/adjusted_r2, tolerance: 0.0002}
      - {metric: paper/table3/seizure/rmse}
    rows:
      all: [3.624e+14, 0.9996, 0.9996, 4839, 2.03e+15, 0.9999, 0.9999, 11450]
  - origin: Table 4
    columns:
      - {metric: paper/table4/control/sse, tolerance: 0.02}
      - {metric: paper/table4/control/r2, tolerance: 0.02}
      - {metric: paper/table4/control/adjusted_r2, tolerance: 0.02}
      - {metric: paper/table4/control/rmse, tolerance: 0.02}
      - {metric: paper/table4/seizure/sse, tolerance: 0.02}
      - {metric: paper/table4/seizure/r2, tolerance: 0.02}
      - {metric: paper/table4/seizure/adjusted_r2, tolerance: 0.02}
      - {metric: paper/table4/seizure/rmse, tolerance: 0.02}
    rows:
      all: [0.14, 0.99, 0.99, 0.30, 0.11, 1.00, 1.00, 0.25]
