defaults: [_standard, _self_]
_target_: seizurebench.datasets.chbmit.load
name: chbmit_small
about: The data of standard_small, four hours of each CHB-MIT case
path: null  # null is SEIZUREBENCH_DATA/chbmit
# As docs/standard_small.py chooses them.
records: [
  chb01_03, chb01_04, chb01_11, chb01_36, chb02_09, chb02_16+, chb02_19, chb02_27, chb03_01,
  chb03_02, chb03_12, chb03_28, chb04_28, chb05_06, chb05_11, chb05_13, chb05_31, chb06_01,
  chb07_19, chb08_02, chb08_05, chb08_12, chb08_20, chb09_08, chb10_12, chb10_14, chb11_09,
  chb11_54, chb11_82, chb11_92, chb12_34, chb12_38, chb12_40, chb12_42, chb13_03, chb13_55,
  chb13_56, chb13_62, chb14_03, chb14_04, chb14_13, chb14_30, chb15_09, chb15_35, chb15_40,
  chb15_54, chb16_04, chb16_10, chb16_12, chb16_17, chb17a_03, chb17a_04, chb17b_58, chb17c_04,
  chb18_09, chb18_23, chb18_29, chb18_30, chb19_06, chb19_15, chb19_23, chb19_29, chb20_06,
  chb20_13, chb20_15, chb20_30, chb21_08, chb21_19, chb21_21, chb21_27, chb22_07, chb22_20,
  chb22_25, chb22_27, chb23_09, chb24_01, chb24_04, chb24_08, chb24_19,
]
