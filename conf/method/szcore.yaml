# Follows SzCORE's template Dockerfile. Docker itself was not run in the tests.
defaults: [program, _self_]

_target_: seizurebench.methods.program.method.Container
name: szcore
about: A Docker image that follows SzCORE's contract
citation: >-
  An outside program, in the format of Dan et al. 2024. SzCORE: Seizure Community Open-Source
  Research Evaluation framework for the validation of EEG-based automated seizure detection.

input: szcore
image: ???  # with its tag
command:
  - docker
  - run
  - --rm
  - --init  # so that the container ends at the time limit
  - --volume={input_dir}:/data:ro
  - --volume={output_dir}:/output
  - --env=INPUT={input_name}
  - --env=OUTPUT={output_name}
  - "{image}"
