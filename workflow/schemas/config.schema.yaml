$schema: https://json-schema.org/draft/2020-12/schema
title: The config of ptaselect's workflow
# A title is the key's line in the manual. A description completes the sentence "give ..." of an error message.
type: object
additionalProperties: false
required: [name, seed, outputs, simulator, likelihood, integrator, background, simulation, analysis, ranking, datasets, studies]
properties:
  name:
    title: "Results go to `results/<name>/`"
    $ref: "#/$defs/name"
  seed:
    title: "With a dataset's name and a realization's number, it fixes that realization"
    type: integer
    minimum: 0
    maximum: 4294967295
    description: a whole number from 0 to 4294967295
  outputs:
    title: "What to make: the groups `paper`, `beyond` and `published`; single products such as `fig04`, `table1`, `comparison` and `gain`; or studies by name"
    type: array
    minItems: 1
    items: {type: string}
    description: a list of figures, groups of figures, or studies
  batch_scale:
    title: "Multiplies every `batch_size`, unless one of the three back ends is not `native`. The SLURM profile sets 10"
    type: integer
    minimum: 1
    description: a whole number to multiply every batch_size by
  release_copies:
    title: "A folder with copies of public releases, which are then not downloaded"
    type: [string, "null"]
    description: a folder that holds copies of public releases
  simulator:
    title: "What simulates the residuals"
    enum: [native, libstempo]
  likelihood:
    title: "What computes the likelihood of simulated studies"
    enum: [native, enterprise]
  integrator:
    title: "What integrates their evidence"
    enum: [native, dynesty]
  background:
    type: object
    additionalProperties: false
    properties:
      log10_A:
        title: "log10 of the injected strain at 1/yr, which the rankings also assume"
        type: number
        minimum: -20
        maximum: -11
        description: "log10 of the strain amplitude, such as -14.5"
      gamma:
        title: "The slope of that background's residual power"
        type: number
        minimum: 0
        maximum: 8
        description: a slope from 0 to 8
  simulation:
    type: object
    additionalProperties: false
    properties:
      oversample:
        title: "The injected frequencies start at 1/T over this number, and step by as much"
        type: integer
        minimum: 1
        maximum: 100
        description: a whole number from 1 to 100
      highest_harmonic:
        title: "They end at this multiple of 1/T"
        type: integer
        minimum: 1
        maximum: 1000
        description: a whole number from 1 to 1000
  analysis:
    type: object
    additionalProperties: false
    properties:
      n_frequencies:
        title: "The number of harmonics of 1/T in each common process"
        type: integer
        minimum: 2
        maximum: 100
        description: a whole number from 2 to 100
      tolerance:
        title: "The largest standard error of a simulated ln BF"
        type: number
        minimum: 0.005
        maximum: 1
        description: an error in ln BF from 0.005 to 1
      prior:
        type: object
        additionalProperties: false
        properties:
          log10_A:
            title: "The limits of each common process's uniform prior in log10 A"
            type: array
            minItems: 2
            maxItems: 2
            items: {type: number, minimum: -25, maximum: -10, description: limits from -25 to -10}
            description: a lower and an upper limit
          gamma:
            title: "The same in γ"
            type: array
            minItems: 2
            maxItems: 2
            items: {type: number, minimum: 0, maximum: 8, description: limits from 0 to 8}
            description: a lower and an upper limit
  ranking:
    type: object
    additionalProperties: false
    properties:
      snr_integral:
        title: "The frequencies that the paper's SNRs are integrated over"
        enum: [continuous, overlap, discrete]
      coupling_form:
        title: "The form of the coupling matrix. `printed` is Eq. (14) as it stands"
        enum: [squared, printed]
      weight_power:
        title: "Coupling Matrix and Chimera weigh a pulsar by its own SNR to this power"
        type: number
        minimum: 0
        maximum: 8
        description: a power from 0 to 8
  datasets:
    title: "Arrays by name, each with the keys under Datasets"
    type: object
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties: {$ref: "#/$defs/dataset"}
  studies:
    title: "Studies by name, each with the keys under Studies"
    type: object
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties: {$ref: "#/$defs/study"}
$defs:
  name:
    type: string
    pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,59}$
    description: a name of up to 60 letters, digits, hyphens and underscores
  texts:
    type: [array, string, "null"]
    items: {type: string}
  methods:
    type: [array, "null"]
    uniqueItems: true
    items: {type: string}
    description: a list of different ranking methods
  dataset:
    type: object
    additionalProperties: false
    properties:
      inputs:
        title: "Files and folders, as for `ptaselect rank`"
        $ref: "#/$defs/texts"
      release:
        title: "A public release by name, which is taken from `release_copies` or else downloaded. Beside `inputs`, it only says which release those are"
        type: [string, "null"]
        description: a name that `ptaselect download` lists
      noise:
        title: "With `inputs` or `release`, noise files"
        $ref: "#/$defs/texts"
      dm_convention:
        title: "With those, `enterprise` or `temponest`; in a combination, each perhaps after `NAME=`"
        if: {type: string, pattern: "="}
        then:
          pattern: ^([^,=]+=)?(enterprise|temponest)(, *([^,=]+=)?(enterprise|temponest))*$
          description: enterprise or temponest after each NAME=, with commas between the releases
        else: {enum: [enterprise, temponest, null]}
      combine:
        title: "Take each input for one release, and join them"
        type: [boolean, "null"]
      skip_unreadable:
        title: "Leave out the pulsars that cannot be read"
        type: [boolean, "null"]
      bad_data:
        title: "What to do about faulty residuals. The default is `mend`"
        enum: [mend, keep, stop, null]
      timing:
        title: "The timing package for par and tim files. The default is `auto` in a measured study and with `red_noise: fit`, and otherwise none"
        enum: [pint, libstempo, auto, null]
      table:
        title: "A table's path, or one of `galactic_positions`, `meertime_census`, `epta_dr1` and `ipta_dr2`"
        type: [string, "null"]
      uniform_sky:
        title: "So many pulsars at random positions"
        type: [integer, "null"]
        minimum: 2
      seed:
        title: "Fixes `draw` and `uniform_sky`. The default is 0"
        type: [integer, "null"]
        minimum: 0
      draw:
        title: "Keep this many pulsars, at random"
        type: [integer, "null"]
        minimum: 2
      exclude:
        title: "Pulsars to leave out, or data sets as `PULSAR:RELEASE`"
        $ref: "#/$defs/texts"
      columns:
        title: "With `table` or `uniform_sky`, values for every row, such as `{rms_us: 0.1, span_yr: 10, cadence_days: 28}`"
        type: [object, "null"]
        additionalProperties: {type: [number, "null"]}
      headings:
        title: "What the tables call a column, such as `{rms_us: sigma}`"
        type: [object, "null"]
        additionalProperties: {type: [string, number, "null"]}
      red_noise:
        title: "How to find each pulsar's own red noise. The default is `auto`, which `true` also means, and `false` takes it out"
        type: [boolean, string, "null"]
        enum: [auto, fit, total, intrinsic, true, false, null]
      red_frequencies:
        title: "With `table` or `uniform_sky`, the harmonics of a row's red noise. The default is 30"
        type: [integer, "null"]
        minimum: 1
        maximum: 500
      extend_yr:
        title: "With those, years to add to every span, at the row's own rate of TOAs"
        type: [number, "null"]
        minimum: 0
      timing_model:
        title: "With those, each row's timing model. The default is `spin+annual`"
        enum: [offset, spin, spin+annual, null]
  study:
    type: [object, "null"]
    additionalProperties: false
    required: [dataset]
    properties:
      dataset:
        title: "The name of its array"
        type: string
      statistic:
        title: "What is worked out for each subset"
        enum: [none, bayes_factor, maximum_ratio, true_ratio, cgw_shares, cgw_coverage, measured]
        default: none
      methods:
        title: "Ranking methods"
        $ref: "#/$defs/methods"
        default: []
      baselines:
        title: "More methods, which ignore `start` and `rank_at`"
        $ref: "#/$defs/methods"
        default: []
      realizations:
        title: "How many to simulate"
        type: integer
        minimum: 1
        maximum: 1000000
        default: 1
        description: a whole number from 1 to 1000000
      batch_size:
        title: "The realizations in one job. No result depends on it"
        type: integer
        minimum: 1
        default: 10
        description: a whole number of realizations for each job
      sizes:
        title: "The subsets' sizes. One number means every size up to it. The default is the method's full list"
        type: [integer, array, "null"]
        minimum: 1
        maximum: 10000
        minItems: 1
        uniqueItems: true
        items: {type: integer, minimum: 1}
        default: null
        description: a list of different subset sizes, or the largest size
      start:
        title: "The pulsars that come first: names, `lowest-rms`, or `random` for a new first pulsar in each realization"
        type: [string, array, "null"]
        pattern: ^(random|lowest-rms)$
        uniqueItems: true
        items: {type: string}
        default: []
        description: random, lowest-rms, or a list of different pulsar names
      rank_at:
        title: "`estimate` ranks at each realization's maximum-likelihood background, which is fitted to the `start` pulsars"
        enum: [truth, estimate]
        default: truth
      injection:
        title: "The correlations that are simulated"
        enum: [hd, curn, monopole, dipole]
        default: hd
      random_subsets:
        title: "With `measured`, how many to measure beside the rankings, with sizes from 2 to the largest"
        type: [integer, "null"]
        minimum: 0
        maximum: 1000
        default: 16
        description: a whole number from 0 to 1000
      export:
        title: "With `measured`, export so many of the first method's best pulsars to `exports/<study>/`. That folder is never replaced: a later export gets a number, and `exports/<study>.latest.txt` names it"
        type: [integer, "null"]
        minimum: 1
        description: how many of the best pulsars to export
      sources:
        title: "With `measured`, a table of sources of continuous waves"
        type: [string, "null"]
        minLength: 1
        description: "the path of a table with the columns name, ra, dec and frequency"
      fit:
        type: [object, "null"]
        additionalProperties: false
        default: {}
        properties:
          log10_A:
            title: "With `measured`, fixes the common process's amplitude"
            type: [number, "null"]
            minimum: -20
            maximum: -10
            description: "log10 of the strain amplitude, such as -14.5"
          gamma:
            title: "With `measured`, fixes its slope"
            type: [number, "null"]
            minimum: 0
            maximum: 10
            description: a slope from 0 to 10
          free:
            title: "With `measured`, other processes to sample: `dm`, `chromatic` or both"
            type: [array, "null"]
            uniqueItems: true
            items: {enum: [dm, chromatic]}
            description: a list of dm, chromatic or both
      forecast:
        title: "With `bayes_factor`, also store the expected ln Λ, and join the group `beyond`"
        type: boolean
        default: false
      frequency:
        title: "With `cgw_shares`, the wave's frequency in Hz"
        type: number
        minimum: 1.0e-10
        maximum: 1.0e-5
        default: 5.0e-9
        description: "a frequency in Hz, such as 5e-9"
