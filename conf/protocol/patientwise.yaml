defaults: [_common, _self_]
name: patientwise
about: Leave one patient out
scheme: leave_one_out  # how the data are split
unit: patient
