# How much of two releases' evidence their best pulsars hold: fit → rank → measure at each size, on the real residuals.
# Get the folders with `ptaselect download epta_dr2` and `ptaselect download ng15 -o ng15_array`.
name: measured
outputs: [epta_dr2, ng15_array]

datasets:
  epta_dr2: {inputs: [epta_dr2], dm_convention: temponest, bad_data: keep}
  ng15_array: {inputs: [ng15_array], bad_data: keep}

studies:
  epta_dr2:
    dataset: epta_dr2
    statistic: measured
    methods: [evidence]
    sizes: [2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 25]
    random_subsets: 10
  ng15_array:
    dataset: ng15_array
    statistic: measured
    methods: [evidence]
    sizes: [2, 5, 10, 15, 20, 25, 30, 35, 40, 50, 60]
    random_subsets: 10
