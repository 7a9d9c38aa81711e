# The ranking by expected evidence against the paper's methods, simulated on the epochs and noise of EPTA DR2.
# Get the folder with `ptaselect download epta_dr2`.
name: epta_dr2
outputs: [beyond]

datasets:
  epta_dr2: {inputs: [epta_dr2], dm_convention: temponest, bad_data: keep}

studies:
  gain_galaxy: null
  gain_epta_dr2:
    dataset: epta_dr2
    statistic: bayes_factor
    forecast: true
    methods: [evidence-curn, evidence-systematics, snr-b, coupling, chimera, cgw, rms]
    sizes: [10, 15, 20, 25]
    realizations: 20
    batch_size: 20
