# Every figure and table, from as little work as will draw them. Its numbers mean nothing.
name: tiny
simulation: {oversample: 2, highest_harmonic: 10}
analysis: {n_frequencies: 3, tolerance: 0.5}
datasets:
  uniform: {uniform_sky: 12}
  galaxy: {draw: 8}
  meertime: {draw: 8}
  epta_simplified: {draw: 8}
  epta_realistic: &sparse {columns: {cadence_days: 120}}
  epta_cadence: *sparse
studies:
  uniform: {methods: [snr-b, random], sizes: 4}
  galaxy: &bayes {methods: [chimera], sizes: [2, 4], realizations: 2}
  meertime: *bayes
  epta_simplified: *bayes
  meertime_weights: *bayes
  epta_weights: *bayes
  meertime_rms: &rms {sizes: [2, 4], realizations: 2}
  epta_rms: *rms
  epta_estimates: &ratios {sizes: [8], realizations: 4}
  epta_realistic: *ratios
  epta_simple: *ratios
  epta_cadence: {<<: *ratios, methods: [snr-b], baselines: [rms]}
  epta_hd: *ratios
  epta_curn: *ratios
  ipta_cgw: &waves {realizations: 5}
  epta_cgw: *waves
  epta_table: {sizes: [4]}
  gain_galaxy: {methods: [evidence-curn, evidence-systematics, snr-b], sizes: [4], realizations: 2}
