# Keys that every protocol takes.
unit: example  # what is never split: example, recording or patient
per_patient: false  # a model for each patient, in place of one for all
repeats: 1  # run the whole protocol so often, with new splits and seeds
epochs: false  # keep only each seizure and an equally long control
oversample_before_split: false  # leaky: learn features and run SMOTE before splitting
