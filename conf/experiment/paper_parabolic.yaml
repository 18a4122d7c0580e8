# @package _global_
defaults:
  - override /method: parabolic
  - override /dataset: chbmit
  - override /protocol: _paper_parabolic
method:
  examples: epoch
experiment:
  about: Quintero-Rincón 2019, on 33 CHB-MIT seizures and their controls
  chbmit:
    # Table 1. Its second "02_16" is chb02_16+.
    records: [
      chb01_03, chb01_04, chb01_15, chb01_18, chb01_21, chb01_26, chb02_16, chb02_16+, chb02_19,
      chb03_01, chb03_02, chb03_03, chb03_04, chb03_34, chb03_35, chb03_36, chb05_17, chb05_22,
      chb06_18, chb06_24, chb07_12, chb07_13, chb07_19, chb08_02, chb08_05, chb08_21, chb09_06,
      chb09_19, chb10_20, chb10_27, chb10_30, chb10_31, chb10_89,
    ]
    # The files' own 23, in which T8-P8 stands twice.
    channels: [
      FP1-F7, F7-T7, T7-P7, P7-O1, FP1-F3, F3-C3, C3-P3, P3-O1, FP2-F4, F4-C4, C4-P4, P4-O2,
      FP2-F8, F8-T8, T8-P8, P8-O2, FZ-CZ, CZ-PZ, P7-T7, T7-FT9, FT9-FT10, FT10-T8, T8-P8,
    ]
