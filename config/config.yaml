# The quick run: every figure, from a few realizations and sizes. Any other config is laid over this one.
# docs/reference/config.md explains each key.
name: quick
seed: 2022
outputs: [paper, beyond]
batch_scale: 1

simulator: native
likelihood: native
integrator: native

background: {log10_A: -14.522878745280337, gamma: 4.333333333333333}  # 3e-15 and 13/3
simulation: {oversample: 10, highest_harmonic: 100}
analysis:
  n_frequencies: 14
  prior: {log10_A: [-18, -11], gamma: [0, 7]}
  tolerance: 0.1
ranking: {snr_integral: overlap, coupling_form: squared, weight_power: 1}

studies:
  # Section 2.3: Fig. 1 and two animations
  uniform:
    dataset: uniform
    methods: [snr-b, coupling, chimera, random]
    start: random
    sizes: 25
    realizations: 20
    batch_size: 20

  # Section 3.1: Figs. 4 to 6
  galaxy:
    dataset: galaxy
    statistic: bayes_factor
    methods: [snr-b, coupling, chimera, random]
    start: random
    sizes: &sizes [2, 5, 10, 15, 20, 25]
    realizations: 2
  meertime: &white_noise
    dataset: meertime
    statistic: bayes_factor
    methods: [snr-b, coupling, chimera, random]
    start: lowest-rms
    sizes: *sizes
    realizations: 2
  epta_simplified:
    <<: *white_noise
    dataset: epta_simplified

  # Appendices A and B: Figs. A1, B1 and B2
  meertime_weights:
    <<: *white_noise
    methods: &weights [coupling-2, coupling-4, coupling-6, coupling-product, chimera]
  epta_weights:
    <<: *white_noise
    dataset: epta_simplified
    methods: *weights
  meertime_rms:
    <<: *white_noise
    methods: [rms]
  epta_rms:
    <<: *white_noise
    dataset: epta_simplified
    methods: [rms]

  # Section 3.2: Figs. 7 to 11 and B3
  epta_growth:
    dataset: epta_realistic
    methods: [snr-a, snr-b]
    start: &six [J1909-3744, J1713+0747, J1744-1134, J0613-0200, J1600-3053, J1012+5307]
  epta_estimates: &estimated
    dataset: epta_realistic
    methods: [snr-a, snr-b]
    start: *six
    rank_at: estimate
    sizes: [25]
    realizations: 10
    batch_size: 100
  epta_realistic:
    <<: *estimated
    statistic: maximum_ratio
    baselines: [random]
  epta_simple:
    dataset: epta_realistic
    statistic: maximum_ratio
    baselines: [rms, timespan]
    sizes: [25]
    realizations: 10
    batch_size: 100
  epta_cadence:
    <<: *estimated
    dataset: epta_cadence
    statistic: maximum_ratio
    baselines: [rms, timespan, random]
  epta_hd: &injected
    dataset: epta_realistic
    statistic: true_ratio
    methods: [snr-b]
    start: *six
    sizes: [25]
    realizations: 10
    batch_size: 100
  epta_curn:
    <<: *injected
    injection: curn

  # Sections 2.4 and 3.3: Figs. 2, 3 and 12, Table 1 and one animation
  ipta_shares:
    dataset: ipta
    statistic: cgw_shares
    frequency: 5.0e-9
  ipta_cgw: &waves
    dataset: ipta
    statistic: cgw_coverage
    methods: [cgw]
    realizations: 100
    batch_size: 500
  epta_cgw:
    <<: *waves
    dataset: epta_realistic
  epta_table:
    dataset: epta_realistic
    methods: [chimera, snr-b]
    sizes: [25]

  # Beyond the paper: ranking by expected evidence, against the paper's methods on the same realizations
  gain_galaxy:
    dataset: galaxy
    statistic: bayes_factor
    forecast: true
    methods: [evidence-curn, evidence-systematics, snr-b, chimera]
    sizes: [10, 25]
    realizations: 2
