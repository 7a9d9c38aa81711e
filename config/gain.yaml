# The ranking by expected evidence against the paper's methods, with enough realizations to see small gains.
name: gain
outputs: [beyond]

studies:
  gain_galaxy: &gain
    statistic: bayes_factor
    forecast: true
    # The paper's methods start as they do there. The evidence methods choose freely.
    methods: [snr-b, coupling, chimera]
    start: random
    baselines: [evidence-curn, evidence-systematics]
    sizes: [10, 15, 20, 25]
    realizations: 100
    batch_size: 50
  gain_meertime:
    <<: *gain
    dataset: meertime
    methods: [snr-b, coupling, chimera, rms]
    start: lowest-rms
