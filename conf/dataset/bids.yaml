defaults: [_common, _self_]
_target_: seizurebench.datasets.bids.load
name: bids
about: A BIDS folder of scalp or intracranial EEG, at dataset.path
path: ???  # the folder that holds sub-01/, sub-02/ and so on
unlabelled: leave_out  # or seizure_free, for files that no events.tsv or annotation mentions
unit: null  # V, mV, uV or nV, if the files' numbers are not in the unit that they name
set_aside: null  # whether flat and BAD_ spans are cut out; null is yes, but for CHB-MIT and Siena
marks:  # your own words for marks, where * is any text; or the path of a YAML file with these keys
  onset: []
  end: []
  seizure: []
  ignore: []
