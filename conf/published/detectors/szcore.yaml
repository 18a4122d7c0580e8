# Other detectors' results on whole datasets. The report draws them and never ranks them.
# Both numbers are SzCORE's event scores, as means over patients.
credit: SzCORE, github.com/esl-epfl/szcore at commit 51d1ded, MIT licence
results:
  chbmit:
    - {name: BrainGoBrr, sensitivity: 0.0, fp_per_day: 0.0, trained_on_it: false}
    - {name: CA-EEGWaveNet, sensitivity: 0.368, fp_per_day: 5.0, trained_on_it: true}
    - {name: DynaSD, sensitivity: 0.608, fp_per_day: 23.2, trained_on_it: true}
    - {name: EEGWaveNet 2021, sensitivity: 1.0, fp_per_day: 113.6, trained_on_it: true}
    - {name: Gotman 1982, sensitivity: 0.913, fp_per_day: 237.5, trained_on_it: false}
    - {name: He Random-Forest, sensitivity: 0.995, fp_per_day: 4.0, trained_on_it: true}
    - {name: IctalTraceV4R69, sensitivity: 0.326, fp_per_day: 26.0, trained_on_it: false}
    - {name: MV-AFA, sensitivity: 0.749, fp_per_day: 12.8, trained_on_it: true}
    - {name: Velland_2025 v0.1, sensitivity: 1.0, fp_per_day: 279.0, trained_on_it: false}
  siena:
    - {name: BrainGoBrr, sensitivity: 0.129, fp_per_day: 6.9, trained_on_it: false}
    - {name: CA-EEGWaveNet, sensitivity: 0.0, fp_per_day: 1.4, trained_on_it: true}
    - {name: DeepSOZ-HEM, sensitivity: 0.893, fp_per_day: 1.8, trained_on_it: true}
    - {name: DynaSD, sensitivity: 0.664, fp_per_day: 77.7, trained_on_it: false}
    - {name: EEGWaveNet 2021, sensitivity: 0.858, fp_per_day: 145.5, trained_on_it: false}
    - {name: EventNet 2024, sensitivity: 0.587, fp_per_day: 8.2, trained_on_it: false}
    - {name: Gotman 1982, sensitivity: 0.986, fp_per_day: 286.0, trained_on_it: false}
    - {name: He Random-Forest, sensitivity: 0.168, fp_per_day: 8.1, trained_on_it: false}
    - {name: IctalTraceV4R69, sensitivity: 0.279, fp_per_day: 6.9, trained_on_it: false}
    - {name: MV-AFA, sensitivity: 1.0, fp_per_day: 274.7, trained_on_it: true}
    - {name: Multi-scale XB, sensitivity: 0.014, fp_per_day: 0.0, trained_on_it: true}
    - {name: SD2025, sensitivity: 0.35, fp_per_day: 73.5, trained_on_it: true}
    - {name: SeizUnet, sensitivity: 0.287, fp_per_day: 3.5, trained_on_it: false}
    - {name: Self-GNN - Tang 2021, sensitivity: 0.824, fp_per_day: 112.5, trained_on_it: false}
    - {name: Velland_2025 v0.1, sensitivity: 1.0, fp_per_day: 274.2, trained_on_it: false}
    - {name: Wu Transformer, sensitivity: 0.685, fp_per_day: 1.0, trained_on_it: true}
    - {name: Zhu Transformer 2023, sensitivity: 0.674, fp_per_day: 15.3, trained_on_it: false}
