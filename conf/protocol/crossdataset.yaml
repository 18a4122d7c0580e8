defaults:
  - _common
  - /dataset@train: simulated
  - _self_
name: crossdataset
about: Train on the dataset protocol.train and test on dataset, on a common montage
scheme: cross  # how the data are split
