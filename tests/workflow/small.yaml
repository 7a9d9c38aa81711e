# One study of five pulsars, with a job of every kind but `estimate`.
name: small
outputs: [small]
simulation: {oversample: 2, highest_harmonic: 10}
analysis: {n_frequencies: 3, tolerance: 0.3}
datasets:
  five:
    uniform_sky: 5
    columns: {rms_us: 0.3, span_yr: 10, cadence_days: 90}
studies:
  small:
    dataset: five
    statistic: bayes_factor
    methods: [random]
    sizes: [3]
    realizations: 2
