# Invented numbers, to show the form.
title: Band power (an example)
method: band_power
data: chbmit
protocol: {name: kfold10}
accuracy: 0.95
tables:
  - origin: Table 1
    columns:
      - {metric: example/accuracy, percent: true}
      - {metric: example/sensitivity, percent: true, tolerance: 0.03}
    rows:
      all: [95, 90]
      chb01: [97, 93]
