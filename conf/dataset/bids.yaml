defaults: [_common, _self_]
_target_: seizurebench.datasets.bids.load
name: bids
about: A BIDS folder of EDF files with SzCORE's events.tsv, at dataset.path
path: ???  # the folder that holds sub-01/, sub-02/ and so on
