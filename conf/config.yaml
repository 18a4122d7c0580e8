defaults:
  - _self_
  - method: parabolic
  - dataset: simulated
  - protocol: patientwise
  - experiment: null

seed: 0  # decides splits, subsamples and models
jobs: 1  # local worker processes; -1 uses every core
scheduler: null  # a Dask scheduler's address, to run there in place of local workers
# Holds the runs, the cache and the report; it may be moved.
workdir: ${oc.env:SEIZUREBENCH_WORKDIR,runs}
cache: true  # false computes everything anew, and keeps none of it
baselines: true  # also score line_length, chance and blind on the same splits
# Your own MLflow tags, as in tags.study=pilot. A name that we use too is stored as user.NAME.
tags: {}
tune: {}  # values of the method's keys among which each fold chooses, as in tune.window_s=[2,4]

alarms:
  threshold: 0.5  # a smoothed score above this raises an alarm
  smooth_s: 1  # trailing mean of the scores; 1 is none
  merge_s: 0  # join alarms that are closer than this
  min_duration_s: 0  # then drop alarms that are shorter than this
  budget_per_day: null  # with a budget of false alarms, each fold chooses its alarms in training

hydra:
  sweeper:
    params: {}  # a sweep, as in seed: 1,2,3; Hydra's own null would take no key from a command
