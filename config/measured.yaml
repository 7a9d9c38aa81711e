# How much of EPTA DR2's evidence its best pulsars hold: fit → rank → measure at each size, on the real residuals.
# docs/ranking.md says where to get the folder epta_dr2.
name: measured
outputs: [epta_dr2]

datasets:
  epta_dr2: {inputs: [epta_dr2], dm_convention: temponest}

studies:
  epta_dr2:
    dataset: epta_dr2
    statistic: measured
    methods: [evidence, snr-b, rms]
    sizes: [2, 3, 4, 5, 7, 10, 15, 20, 25]
    random_subsets: 16
