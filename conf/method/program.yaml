_target_: seizurebench.methods.program.method.Program
name: program
about: Any program that reads an EDF file and writes an events.tsv
citation: An outside program.

command: ???  # a list of words; the EDF's and the events.tsv's paths are appended
trained_on: ???  # your statement of the data that it was trained on, or "nothing"
input: prepared  # or SzCORE's, at 256 Hz: szcore (19 against their average) or szcore_bipolar
fill_missing: false  # write those of SzCORE's channels that a recording lacks as zeros
folder: null  # where it runs; null is an empty folder
timeout_s: 3600  # the longest time for one recording
version: 1  # any other value renews the cached answers
