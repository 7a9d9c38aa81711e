$schema: https://json-schema.org/draft/2020-12/schema
title: The config of ptaselect's workflow
# A description completes the sentence "give ..." of an error message.
type: object
additionalProperties: false
required: [name, seed, outputs, simulator, likelihood, integrator, background, simulation, analysis, ranking, datasets, studies]
properties:
  name: {$ref: "#/$defs/name"}
  seed: {type: integer, minimum: 0, maximum: 4294967295, description: a whole number from 0 to 4294967295}
  outputs:
    type: array
    minItems: 1
    items: {type: string}
    description: a list of figures, groups of figures, or studies
  batch_scale: {type: integer, minimum: 1, description: a whole number to multiply every batch_size by}
  release_copies: {type: [string, "null"], description: a folder that holds copies of public releases}
  simulator: {enum: [native, libstempo]}
  likelihood: {enum: [native, enterprise]}
  integrator: {enum: [native, dynesty]}
  background:
    type: object
    additionalProperties: false
    properties:
      log10_A: {type: number, minimum: -20, maximum: -11, description: "log10 of the strain amplitude, such as -14.5"}
      gamma: {type: number, minimum: 0, maximum: 8, description: a slope from 0 to 8}
  simulation:
    type: object
    additionalProperties: false
    properties:
      oversample: {type: integer, minimum: 1, maximum: 100, description: a whole number from 1 to 100}
      highest_harmonic: {type: integer, minimum: 1, maximum: 1000, description: a whole number from 1 to 1000}
  analysis:
    type: object
    additionalProperties: false
    properties:
      n_frequencies: {type: integer, minimum: 2, maximum: 100, description: a whole number from 2 to 100}
      tolerance: {type: number, minimum: 0.005, maximum: 1, description: an error in ln BF from 0.005 to 1}
      prior:
        type: object
        additionalProperties: false
        properties:
          log10_A:
            type: array
            minItems: 2
            maxItems: 2
            items: {type: number, minimum: -25, maximum: -10, description: limits from -25 to -10}
            description: a lower and an upper limit
          gamma:
            type: array
            minItems: 2
            maxItems: 2
            items: {type: number, minimum: 0, maximum: 8, description: limits from 0 to 8}
            description: a lower and an upper limit
  ranking:
    type: object
    additionalProperties: false
    properties:
      snr_integral: {enum: [continuous, overlap, discrete]}
      coupling_form: {enum: [squared, printed]}
      weight_power: {type: number, minimum: 0, maximum: 8, description: a power from 0 to 8}
  datasets:
    type: object
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties: {$ref: "#/$defs/dataset"}
  studies:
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
      inputs: {$ref: "#/$defs/texts"}
      release: {type: [string, "null"], description: a name that `ptaselect download` lists}
      noise: {$ref: "#/$defs/texts"}
      dm_convention:
        if: {type: string, pattern: "="}
        then:
          pattern: ^([^,=]+=)?(enterprise|temponest)(, *([^,=]+=)?(enterprise|temponest))*$
          description: enterprise or temponest after each NAME=, with commas between the releases
        else: {enum: [enterprise, temponest, null]}
      combine: {type: [boolean, "null"]}
      skip_unreadable: {type: [boolean, "null"]}
      bad_data: {enum: [mend, keep, stop, null]}
      timing: {enum: [pint, libstempo, auto, null]}
      table: {type: [string, "null"]}
      uniform_sky: {type: [integer, "null"], minimum: 2}
      seed: {type: [integer, "null"], minimum: 0}
      draw: {type: [integer, "null"], minimum: 2}
      exclude: {$ref: "#/$defs/texts"}
      columns:
        type: [object, "null"]
        additionalProperties: {type: [number, "null"]}
      headings:
        type: [object, "null"]
        additionalProperties: {type: [string, number, "null"]}
      red_noise:
        type: [boolean, string, "null"]
        enum: [auto, fit, total, intrinsic, true, false, null]
      red_frequencies: {type: [integer, "null"], minimum: 1, maximum: 500}
      extend_yr: {type: [number, "null"], minimum: 0}
      timing_model: {enum: [offset, spin, spin+annual, null]}
  study:
    type: [object, "null"]
    additionalProperties: false
    required: [dataset]
    properties:
      dataset: {type: string}
      statistic: {enum: [none, bayes_factor, maximum_ratio, true_ratio, cgw_shares, cgw_coverage, measured], default: none}
      methods: {$ref: "#/$defs/methods", default: []}
      baselines: {$ref: "#/$defs/methods", default: []}
      realizations: {type: integer, minimum: 1, maximum: 1000000, default: 1, description: a whole number from 1 to 1000000}
      batch_size: {type: integer, minimum: 1, default: 10, description: a whole number of realizations for each job}
      sizes:
        type: [integer, array, "null"]
        minimum: 1
        maximum: 10000
        minItems: 1
        uniqueItems: true
        items: {type: integer, minimum: 1}
        default: null
        description: a list of different subset sizes, or the largest size
      start:
        type: [string, array, "null"]
        pattern: ^(random|lowest-rms)$
        uniqueItems: true
        items: {type: string}
        default: []
        description: random, lowest-rms, or a list of different pulsar names
      rank_at: {enum: [truth, estimate], default: truth}
      injection: {enum: [hd, curn, monopole, dipole], default: hd}
      random_subsets: {type: [integer, "null"], minimum: 0, maximum: 1000, default: 16, description: a whole number from 0 to 1000}
      export: {type: [integer, "null"], minimum: 1, description: how many of the best pulsars to export}
      sources: {type: [string, "null"], minLength: 1, description: "the path of a table with the columns name, ra, dec and frequency"}
      fit:
        type: [object, "null"]
        additionalProperties: false
        default: {}
        properties:
          log10_A: {type: [number, "null"], minimum: -20, maximum: -10, description: "log10 of the strain amplitude, such as -14.5"}
          gamma: {type: [number, "null"], minimum: 0, maximum: 10, description: a slope from 0 to 10}
          free:
            type: [array, "null"]
            uniqueItems: true
            items: {enum: [dm, chromatic]}
            description: a list of dm, chromatic or both
      forecast: {type: boolean, default: false}
      frequency: {type: number, minimum: 1.0e-10, maximum: 1.0e-5, default: 5.0e-9, description: "a frequency in Hz, such as 5e-9"}
