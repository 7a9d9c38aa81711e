# The ranking by expected evidence against the paper's methods, with enough realizations to see small gains.
name: gain
outputs: [beyond]

studies:
  gain_galaxy: &gain
    statistic: bayes_factor
    forecast: true
    methods: [evidence-curn, evidence-systematics, snr-b, coupling, chimera, cgw]
    sizes: [10, 15, 20, 25]
    realizations: 100
    batch_size: 50
  gain_meertime:
    <<: *gain
    dataset: meertime
