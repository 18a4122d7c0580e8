title: Band energies and SVM
citation: Shoeb and Guttag 2010
method: shoeb
experiment: paper_shoeb
data: chbmit
protocol: {name: recordwise, per_patient: true}
tables:
  - origin: Abstract
    caveat: The paper tested 173 seizures in 916 hours, and CHB-MIT has 198 in 982
    columns:
      - {metric: overlap/sensitivity, percent: true, label: seizures found}
    rows:
      all: [96]
  - origin: Abstract, on delay
    caveat: >-
      The paper tested 173 seizures in 916 hours, and CHB-MIT has 198 in 982. Our alarm begins
      with its epoch, up to 2 s before a live detector could raise it
    columns:
      - {metric: overlap/median_latency_s, tolerance: 2, label: median delay in s}
    rows:
      all: [3]
  - origin: Abstract, on false alarms
    caveat: >-
      The paper tested 173 seizures in 916 hours, and CHB-MIT has 198 in 982. We count false
      alarms by SzCORE's rules, which are younger than the paper
    columns:
      - {metric: event/fp_per_day, tolerance: 1, label: false alarms a day}
    rows:
      median: [2]
