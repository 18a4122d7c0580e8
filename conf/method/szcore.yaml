# Follows SzCORE's template Dockerfile. The tests run stand-ins, and no engine itself.
defaults: [program, _self_]

_target_: seizurebench.methods.program.method.Container
name: szcore
about: A container that follows SzCORE's contract
citation: >-
  An outside program, in the format of Dan et al. 2024. SzCORE: Seizure Community Open-Source
  Research Evaluation framework for the validation of EEG-based automated seizure detection.

input: szcore
entry: null  # one of SzCORE's public entries, such as eventnet; it gives image and trained_on
image: null  # or your own, with its tag; for Apptainer also a .sif file
trained_on: null
engine: auto  # the first that is installed of docker, podman, apptainer and singularity
start_in: /app  # the image's WORKDIR, which Apptainer must be told; null for none
command: []  # words to run in place of the engine's, with "{image}" among them
