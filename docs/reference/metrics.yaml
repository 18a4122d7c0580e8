# Every metric that a run can log, for the site's page of metrics. A section has each of its names
# under each of its prefixes. tests/test_docs.py fails if a run logs a name that is not here.
- title: Seizures and alarms
  about: >-
    These follow SzCORE's rules: an alarm finds a seizure if it falls within the seizure's tolerance.
    The first five are means over patients, and the counts of false alarms are pooled.
  prefixes: [event]
  names:
    sensitivity: The share of seizures that the run's own alarms found.
    precision: The found seizures, as a share of these and the false alarms together.
    f1: The harmonic mean of sensitivity and precision.
    fp_per_day: False alarms for each 24 hours of all scored time.
    latency_s: The mean time from a found seizure's onset to the start of its first alarm.
    false_alarms: The number of false alarms that the run raised.
    background_h: The hours of background in which a false alarm was possible.
    fp_per_background_day: False alarms for each 24 hours of that background.
    alarm_share: The share of that background that was under alarm.
    sensitivity_at_12_per_day: >-
      The highest sensitivity that one threshold gives within a budget of 12 false alarms a day.
    false_alarms_at_12_per_day: The false alarms at the strictest threshold with that sensitivity.
    alarm_share_at_12_per_day: The share of the background under alarm at that threshold.
    sensitivity_at_1_per_day: The highest sensitivity within a budget of one false alarm a day.
    false_alarms_at_1_per_day: The false alarms at the strictest threshold with that sensitivity.
    alarm_share_at_1_per_day: The share of the background under alarm at that threshold.

- title: Examples and seconds
  about: >-
    `example/` counts the method's own examples, as its paper would. `second/` counts seconds, which
    are the same for all methods. Both pool all folds, and take a score above 0.5 for a seizure.
  prefixes: [example, second]
  names:
    accuracy: The share that was classified correctly.
    sensitivity: The share of the seizure that was called seizure.
    specificity: The share of the background that was called background.
    balanced_accuracy: The mean of sensitivity and specificity.
    precision: Of all that was called seizure, the share that was seizure.
    f1: The harmonic mean of sensitivity and precision.
    auroc: The area under the ROC curve, which is how often seizure outscores background.
    auprc: The area under the curve of precision against sensitivity.
    fp_per_hour: False positives for each scored hour.

- title: Patients
  about: A model gains nothing here by telling one patient from another.
  prefixes: [patient]
  names:
    auroc: The AUROC among a patient's seconds that one model scored, as a mean over patients.

- title: SzCORE's sample scores
  about: >-
    These compare seconds of alarm with seconds of seizure, without any tolerance. They are means
    over patients.
  prefixes: [sample]
  names:
    sensitivity: The share of the seizure seconds that were under alarm.
    precision: The share of the seconds under alarm that were seizure.
    f1: The harmonic mean of sensitivity and precision.
    fp_per_day: Seconds of false alarm for each 24 hours.

- title: NEDC's overlap scores
  about: A seizure is found if any alarm overlaps it. All recordings are pooled.
  prefixes: [overlap]
  names:
    sensitivity: The share of seizures that an alarm overlapped.
    precision: The found seizures, as a share of these and the false alarms together.
    f1: The harmonic mean of sensitivity and precision.
    fp_per_day: Alarms that overlapped no seizure, for each 24 hours.
    median_latency_s: The median time from a found seizure's onset to its first alarm.

- title: NEDC's time-aligned scores
  about: An alarm gets credit for the share of a seizure that it covers. All recordings are pooled.
  prefixes: [taes]
  names:
    sensitivity: The summed credit, over the number of seizures.
    precision: The summed credit, as a share of this and the false alarms together.
    f1: The harmonic mean of sensitivity and precision.
    fp_per_day: False alarms for each 24 hours, where a part of an alarm counts as a part of one.

- title: Leakage
  about: These say what the training data shared with the test data. Zero is the honest value.
  prefixes: [leakage]
  names:
    samples: The share of test examples of which training held any sample.
    future: The share of test examples for which training held later signal of the same file.
    recording: The share of test examples for which training held any of the same file.
    patient: The share of test examples for which training held any of the same patient.
    fitted_before_split: This is 1 if features were learned before the split, and otherwise 0.
    oversampled_before_split: This is 1 if SMOTE ran before the split, and otherwise 0.

- title: The data
  about: These describe the dataset as the run saw it.
  prefixes: [data]
  names:
    recordings: The number of recordings.
    patients: The number of patients, if they are known.
    seizures: The number of seizures.
    duration_s: The length of all recordings together.
    set_aside_s: The time that was cut out, because nothing was recorded or it was annotated as bad.
    left_out: The number of recordings or other parts of the data that were left out.
    left_out_seizures: The number of seizures in what was left out.

- title: Time and memory
  about: >-
    Work is summed over all workers. Work that came from the cache counts with the time that it first
    took, except in `time/wall_s`.
  prefixes: [time]
  names:
    read_s: The time spent reading signal.
    features_s: The time spent computing features.
    fit_s: The time spent training.
    predict_s: The time spent scoring test examples.
    total_s: The sum of those four.
    choosing_s: The time of the further folds that chose settings for `tune` or for a budget.
    realtime_factor: The duration of the signal, divided by `time/total_s`.
    detection_realtime_factor: The same for reading, features and scoring alone.
    peak_memory_mb: The most memory that one process held.
    wall_s: The time that this run took by the clock.
    cached_share: The share of the run's tasks that came from the cache.

- title: Folds
  about: These have one value for each fold, which MLflow shows as a step.
  prefixes: [fold]
  names:
    example/accuracy: The accuracy on the fold's test examples.
    second/auroc: The AUROC on the fold's test seconds.
    chosen/KEY: The value that the fold chose for a config key, such as `alarms.threshold`.

- title: Training a network
  about: These have one value for each epoch. N is the fold, and a later repeat adds its own number.
  prefixes: [fit]
  names:
    training_loss/fold_N: The loss on the examples that the epoch trained on.
    validation_loss/fold_N: The loss on the patients who were held out.

- title: A saved model
  about: >-
    `seizurebench train` logs these when it chooses alarms for a budget. They come from the held-out
    training data on which it chose.
  prefixes: [expected/event]
  names:
    sensitivity: The share of seizures that the chosen settings found.
    false_alarms: The false alarms that they raised.
    background_h: The hours of background on which those were counted.
    fp_per_background_day: Those false alarms for each 24 hours of background.

- title: The cascade's cost
  about: The [cascade](../methods/cascade.md) reports how much work its early exits save.
  prefixes: [cost]
  names:
    stages_per_example: The mean number of stages that a test example passed through.
    stages_per_example_by_patient: The same, as a mean over patients.
    stages_per_CLASS_example: The same, among `seizure` or among `background` examples.
    features_per_example: The mean number of features that were computed for a test example.
    lazy_us: The cascade's time for one example, in microseconds.
    svm_64_us: The time of a linear model that computes all 64 features for each example.
    svm_16_us: The time of one that computes 16, and reuses those of earlier windows.
    time_vs_svm: The cascade's time, divided by that of the model with 64 features.

- title: The papers' own figures
  about: >-
    The cycles come from [moments](../methods/moments.md), and the tables from
    [parabolic](../methods/parabolic.md). CLASS is `seizure` or `control`.
  prefixes: [paper]
  names:
    cycles_per_sample: The processor cycles that the moments cost for one sample.
    cycles_lifting: The cycles of a wavelet transform by lifting.
    cycles_convolution: The cycles of a wavelet transform by convolution.
    saving_vs_lifting: The share of the cycles of lifting that the moments save.
    saving_vs_convolution: The share of the cycles of convolution that the moments save.
    table2/CLASS/COEFFICIENT: A coefficient of one parabola through all of a class, or its bound.
    table3/CLASS/STATISTIC: The `sse`, `r2`, `adjusted_r2` or `rmse` of that fit.
    table4/CLASS/STATISTIC: The mean of that statistic over single seconds, scaled from 0 to 1.
