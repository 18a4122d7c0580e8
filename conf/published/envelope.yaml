title: STFT, PCA, envelope and random forest
citation: >-
  Believed to be Pinto-Orellana and Cerqueira 2016; unconfirmed, for the copy that was read
  has no title page
method: envelope
experiment: paper_envelope
data: chbmit
protocol: {name: kfold10, per_patient: true}
accuracy: 0.983  # Table 3: 70 s blocks. The method's default, 30 s, has 0.9246 in Table 2
tables:
  - origin: Table 2
    variant: 30 s blocks
    headline: true
    where: {method.block_s: 30}
    columns: &columns
      - {metric: example/accuracy, percent: true}
      - {metric: example/sensitivity, percent: true}
      - {metric: example/specificity, percent: true}
      - metric: example/fp_per_hour
        inconsistent: the published rate seems not to have been divided by the recorded hours
    rows:
      mean: [92.46, 89.73, 94.77, 6.87]
      min: [86.13, 82.34, 88.83, 1.53]
      max: [98.41, 98.38, 98.84, 21.68]
      chb01: [96.55, 94.38, 98.38, 2.27]
      chb02: [87.46, 84.40, 90.05, 12.13]
      chb03: [96.50, 93.74, 98.84, 1.53]
      chb04: [94.41, 91.14, 97.20, 15.35]
      chb05: [96.25, 95.61, 96.79, 4.33]
      chb06: [89.79, 86.57, 92.52, 17.51]
      chb07: [88.56, 85.95, 90.78, 21.68]
      chb08: [90.89, 86.17, 94.85, 3.55]
      chb09: [98.41, 98.38, 98.44, 3.71]
      chb10: [94.80, 91.89, 97.28, 4.75]
      chb11: [96.39, 94.21, 98.24, 2.12]
      chb12: [86.13, 82.34, 89.33, 8.64]
      chb13: [92.62, 90.15, 94.71, 6.03]
      chb14: [86.73, 84.26, 88.83, 10.03]
      chb15: [89.13, 83.62, 93.78, 8.57]
      chb16: [87.40, 83.37, 90.82, 6.02]
      chb17: [93.84, 89.55, 97.47, 1.75]
      chb18: [89.30, 88.00, 90.40, 11.82]
      chb19: [96.08, 97.10, 95.22, 4.95]
      chb20: [95.76, 92.70, 98.36, 1.56]
      chb21: [95.62, 92.29, 98.46, 1.75]
      chb22: [89.28, 84.69, 93.17, 7.32]
      chb23: [94.28, 91.19, 96.90, 2.88]
      chb24: [92.76, 91.79, 93.58, 4.71]
  - origin: Table 3
    variant: 70 s blocks
    headline: true
    where: {method.block_s: 70}
    columns: *columns
    rows:
      mean: [98.30, 97.12, 99.29, 0.77]
      min: [95.00, 91.67, 96.62, 0.08]
      max: [99.90, 99.85, 99.96, 3.00]
      chb01: [99.62, 99.24, 99.95, 0.16]
      chb02: [97.26, 96.38, 98.00, 2.42]
      chb03: [98.76, 97.38, 99.94, 0.08]
      chb04: [99.54, 99.06, 99.96, 0.23]
      chb05: [99.82, 99.73, 99.91, 0.13]
      chb06: [99.54, 99.07, 99.93, 0.16]
      chb07: [99.27, 98.69, 99.77, 0.53]
      chb08: [96.41, 93.50, 98.85, 0.78]
      chb09: [99.90, 99.85, 99.94, 0.14]
      chb10: [98.38, 97.25, 99.34, 1.14]
      chb11: [98.81, 97.83, 99.63, 0.44]
      chb12: [95.14, 93.39, 96.62, 2.72]
      chb13: [97.30, 95.83, 98.54, 1.65]
      chb14: [98.08, 97.16, 98.86, 1.02]
      chb15: [95.00, 91.67, 97.80, 3.00]
      chb16: [97.66, 95.74, 99.29, 0.46]
      chb17: [97.77, 95.34, 99.83, 0.12]
      chb18: [97.42, 96.39, 98.29, 2.08]
      chb19: [99.85, 99.80, 99.89, 0.12]
      chb20: [99.21, 98.40, 99.90, 0.09]
      chb21: [99.11, 98.16, 99.93, 0.08]
      chb22: [98.40, 96.69, 99.85, 0.16]
      chb23: [98.25, 96.43, 99.78, 0.20]
      chb24: [98.61, 97.88, 99.23, 0.56]
