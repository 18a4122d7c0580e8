defaults: [_common, _self_]
_target_: seizurebench.datasets.folder.load
name: folder
about: Your own EDF or BDF files at dataset.path, with a seizure table or annotations
path: ???  # the folder; its sub-folders are searched too
table: null  # a CSV, TSV or xlsx file of seizures; null finds it in the folder
unlabelled: leave_out  # or seizure_free, for files that no table, sidecar or annotation mentions
annotator: majority  # for tables of seconds: or consensus, any, or one annotator such as A
marks:  # your own words for marks, where * is any text; or the path of a YAML file with these keys
  onset: []
  end: []
  seizure: []
  ignore: []
