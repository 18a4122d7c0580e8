defaults: [_common, _self_]
_target_: seizurebench.datasets.folder.load
name: folder
about: Your own recordings at dataset.path, with a seizure table or annotations
path: ???  # the folder; its sub-folders are searched too
table: null  # a CSV, TSV or xlsx file of seizures; null finds it in the folder
unlabelled: leave_out  # or seizure_free, for files that no table, sidecar or annotation mentions
patient_from: all  # or the one source to trust where they disagree: table, folder, name or header
annotator: majority  # for tables of seconds: or consensus, any, or one annotator such as A
unit: null  # V, mV, uV or nV, if the files' numbers are not in the unit that they name
set_aside: true  # whether flat and BAD_ spans are cut out
marks:  # your own words for marks, where * is any text; or the path of a YAML file with these keys
  onset: []
  end: []
  seizure: []
  ignore: []
