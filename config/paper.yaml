# The paper's scale. It is laid over config.yaml, so it holds only what differs.
name: paper

studies:
  galaxy: &twenty {sizes: 25, realizations: 20, batch_size: 20}
  meertime: *twenty
  epta_simplified: *twenty
  meertime_weights: *twenty
  epta_weights: {sizes: 25, realizations: 45, batch_size: 25}
  meertime_rms: *twenty
  epta_rms: *twenty

  epta_estimates: &thousand {realizations: 1000, batch_size: 250}
  epta_realistic: *thousand
  epta_simple: *thousand
  epta_cadence: *thousand
  epta_hd: *thousand
  epta_curn: *thousand
  ipta_cgw: {realizations: 1000}
  epta_cgw: {realizations: 1000}

  gain_galaxy: &gain
    statistic: bayes_factor
    forecast: true
    methods: [evidence-curn, evidence-systematics, snr-b, coupling, chimera, cgw, rms]
    sizes: [10, 15, 20, 25]
    realizations: 20
    batch_size: 20
  gain_meertime:
    <<: *gain
    dataset: meertime
  gain_epta_simplified:
    <<: *gain
    dataset: epta_simplified
  gain_epta_realistic:
    <<: *gain
    dataset: epta_realistic
