# The public releases, beside their published results: download → read → fit → rank → measure → table and figure.
# `make published` runs it. docs/validation/published.md has the results.
name: published
outputs: [published]
# A folder with copies of the releases. One that is not there is downloaded.
release_copies: null

datasets:
  epta_dr2new_partim: {release: epta_dr2new_partim}
  epta_dr2: {release: epta_dr2}
  ppta_dr3: {release: ppta_dr3}
  ng15: {release: ng15}
  ipta_dr2: {release: ipta_dr2}

studies:
  epta_dr2new_partim: &free
    dataset: epta_dr2new_partim
    statistic: measured
    methods: [evidence]
    sizes: [10]
    random_subsets: 0
  epta_dr2: {<<: *free, dataset: epta_dr2}
  ppta_dr3: {<<: *free, dataset: ppta_dr3}
  ng15: {<<: *free, dataset: ng15}

  # The collaborations quote their amplitudes at the slope of a population of binaries.
  epta_dr2new_partim_13_3: &fixed {<<: *free, fit: {gamma: 4.333333333333333}}
  epta_dr2_13_3: {<<: *fixed, dataset: epta_dr2}
  ppta_dr3_13_3: {<<: *fixed, dataset: ppta_dr3}
  ng15_13_3: {<<: *fixed, dataset: ng15}
  ipta_dr2_13_3: {<<: *fixed, dataset: ipta_dr2}
