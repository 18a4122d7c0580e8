# Keys that every method takes.
classifier: null  # as in {_target_: sklearn.svm.SVC, C: 10}; null is the method's own
max_background: 10000  # most background examples to train on; null is all
max_seizure: null  # most seizure examples to train on; null is all
max_survey_s: null  # background in each hour that learned features rest on; null is all
