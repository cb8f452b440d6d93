# A config file may set any of these keys. config/README.md explains them.
$schema: "https://json-schema.org/draft/2020-12/schema"

$defs:
  section: &section {type: object, additionalProperties: false}
  list: &list {type: array, minItems: 1, uniqueItems: true}
  text: &text {type: string, minLength: 1}
  optional_text: &optional_text {type: [string, "null"], minLength: 1}
  positive: &positive {type: number, exclusiveMinimum: 0}
  discount: &discount {type: number, minimum: 0, exclusiveMaximum: 1}
  concentration: &concentration {type: number, exclusiveMinimum: -1}
  count: &count {type: integer, minimum: 1, maximum: 100000000}
  optional_count: &optional_count {type: integer, minimum: 0, maximum: 100000000}
  several: &several {type: integer, minimum: 2, maximum: 10000000}
  trials: &trials {type: integer, minimum: 1, maximum: 10000}
  model_atoms: &model_atoms {type: integer, minimum: 1, maximum: 2000}
  many_atoms: &many_atoms {type: integer, minimum: 1, maximum: 1000000000}
  chain_length: &chain_length {type: integer, minimum: 10, maximum: 10000000}
  chains: &chains {type: integer, minimum: 2, maximum: 1000}
  draws: &draws {type: integer, minimum: 100, maximum: 10000000}
  tolerance: &tolerance {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
  names: &names {<<: *list, items: *text}
  atom_grid: &atom_grid {<<: *list, items: *model_atoms}
  optional_grid: &optional_grid {<<: *atom_grid, minItems: 0}
  positives: &positives {<<: *list, items: *positive}

<<: *section
properties:
  name: &folder_name
    type: string
    pattern: '^\w([\w .-]{0,98}\w)?\Z'
    description: a folder name of letters, digits, spaces, dots and dashes
  seed: {type: integer, minimum: 0}
  device: {type: string, pattern: '^(cpu|cuda(:\d+)?)\Z', description: "cpu, cuda or cuda:N"}
  backend: {enum: [auto, torch]}
  checkpoint_seconds: {type: number, minimum: 0}
  group_minutes: {type: number, minimum: 0}
  gpu_partition: *optional_text
  gpu_gres: *optional_text
  publish_as: {<<: *folder_name, type: [string, "null"]}

  take:
    <<: *section
    properties:
      from: *text
      experiments:
        <<: *list
        minItems: 0
        items: {enum: [fidelity, denoising, topics, factors, estimation, dispersion, error, speed]}

  fidelity:
    <<: *section
    properties:
      approximations: *names
      mixture_data: {<<: *list, items: {enum: [wine, iris, diabetes, breast_cancer]}}
      mixture_concentration: *positive
      mixture_discounts: {<<: *list, items: *discount}
      feature_data: {<<: *list, items: {enum: [simulated, digits, diabetes, breast_cancer]}}
      mass: *positive
      concentrations: {<<: *list, items: *concentration}
      discounts: {<<: *list, items: *discount}
      observations: {type: integer, minimum: 5, maximum: 300}
      atoms: *atom_grid
      chains: *chains
      warmup: *count
      kept: *chain_length
      most_thinning: *trials
      tolerance: *tolerance
      draws: *draws
      ranking:
        <<: *section
        properties:
          observations: {<<: *list, items: {type: integer, minimum: 10, maximum: 1000}}
          data_sets: {type: integer, minimum: 2, maximum: 1000}
          atoms: *atom_grid
          chains: *chains
          warmup: *count
          kept: *chain_length
          thinning: *trials
          most_blocked: *optional_count
      engines:
        <<: *section
        properties:
          pitman_yor: {type: boolean}
          gibbs_atoms: *optional_grid
          gibbs_sweeps: *chain_length
          nuts_atoms: *optional_grid
          nuts_draws: *chain_length
          svi_atoms: *optional_grid
          svi_steps: *count

  denoising:
    <<: *section
    properties:
      images: *names
      side: {type: integer, minimum: 8, maximum: 2048}
      noise: *positive
      approximations: *names
      mass: *positive
      concentration: *positive
      atoms: *atom_grid
      trials: *trials
      first_round_sweeps: *count
      sweeps: *count
      starts: {<<: *section, properties: {atoms: *model_atoms, sweeps: *count}}
      crops:
        <<: *section
        properties:
          sides: {<<: *list, items: {type: integer, minimum: 8, maximum: 2048}}
          noise: *positive
          sweeps: *count
      trials_per_job: *trials
      threads: *trials
      download_url: *text

  topics:
    <<: *section
    properties:
      corpus: *text
      vocabulary: *optional_text
      text_column: *optional_text
      encoding: *optional_text
      words: *several
      training_documents: *count
      test_documents: *count
      approximations: *names
      concentration: *positive
      document_concentration: *positive
      document_atoms: {type: integer, minimum: 1, maximum: 200}
      word_concentration: *positive
      atoms: *atom_grid
      trials: *trials
      start: {enum: [clusters, random]}
      batches: *count
      batch_size: {type: integer, minimum: 1, maximum: 100000}
      delay: *positive
      forgetting: {type: number, exclusiveMinimum: 0.5, maximum: 1}
      starts:
        <<: *section
        properties: {atoms: *model_atoms, warm_after: *count, batches: *count}
      long_run: {<<: *section, properties: {atoms: *model_atoms, batches: *optional_count}}
      trials_per_job: *trials
      threads: *trials
      download_url: *text
      reference_urls: {<<: *section, properties: {articles: *text, words: *text}}

  factors:
    <<: *section
    properties:
      approximations: *names
      mass: *positive
      concentrations: {<<: *list, items: *concentration}
      discount: *discount
      training_points: *several
      test_points: *count
      atoms: *atom_grid
      trials: *trials
      starts: {<<: *list, items: {enum: [ideal, cold]}}
      tuning:
        <<: *section
        properties: {offsets: *positives, width_powers: *positives, trials: *trials}
      steps: *count
      batch_size: *count
      learning_rate: *positive
      predictive_draws: *count
      most_cold_trials: *trials
      evaluations: *trials
      new_feature_atoms: {<<: *list, minItems: 0, items: *many_atoms}
      accurate_sets: {type: integer, minimum: 100, maximum: 200000}
      trials_per_job: *trials

  estimation:
    <<: *section
    properties:
      approximations: *names
      observations: *several
      atoms: *many_atoms
      discounts: {<<: *list, items: *discount}
      masses: *positives
      concentrations: {<<: *list, items: {type: number, exclusiveMinimum: -0.25}}
      trials: *trials
      curves: {<<: *section, properties: {batches: *several, draws: *several}}
      trials_per_job: *trials

  dispersion:
    <<: *section
    properties:
      shapes: {<<: *list, items: {type: number, minimum: 0.1, maximum: 100}}
      documents: *several
      words: *several
      true_atoms: *model_atoms
      mass: *positive
      concentration: *positive
      upper: {type: number, minimum: 1}
      word_concentration: *positive
      atoms: *atom_grid
      chains: *chains
      warmup: *count
      iterations: *chain_length
      sampler: {enum: [fast, paper]}
      drop_rate_prior: {type: boolean}
      coverage:
        <<: *section
        properties:
          {data_sets: *trials, atoms: *model_atoms, warmup: *count, iterations: *chain_length}

  error:
    <<: *section
    properties:
      approximations: *names
      rivals: {<<: *names, minItems: 0}
      pitman_yor_discounts: {<<: *list, minItems: 0, items: *discount}
      trait_atoms: {<<: *list, minItems: 0, items: *many_atoms}
      masses: *positives
      concentrations: {<<: *list, items: *concentration}
      discounts: {<<: *list, items: *discount}
      observations: *several
      atoms: *many_atoms
      atom_grid: {<<: *list, minItems: 2, items: *many_atoms}
      observation_grid: {<<: *list, items: *several}
      draws: *draws
      tolerance: *tolerance

  speed:
    <<: *section
    properties:
      parts: {<<: *list, items: &part {enum: [library, denoising, factors, topics, dispersion, nuts]}}
      keep: {<<: *list, minItems: 0, items: *part}
      repeats: *several
      side: {type: integer, minimum: 16, maximum: 300}
      steps: *count
      documents: *count
      seconds: *positive
      iterations: *chain_length
      data: {<<: *list, items: {enum: [wine, iris, breast_cancer, diabetes]}}
      discounts: {<<: *list, items: {type: number, minimum: 0, maximum: 0.5}}
      tolerance: {type: number, minimum: 0.001, exclusiveMaximum: 1}
      draws: {type: integer, minimum: 20}

  margins:
    <<: *section
    properties:
      {
        D1: *positive, D5: *positive, D7: *positive,
        T1: *positive, T3: *positive, T4: *positive,
        F1: *positive, F2: *positive, F3: *positive,
        H1: *positive, H2: *positive, H3: *positive, H4: *positive, H6: *positive,
        C1: *positive, C3: *positive, C3_usable: *positive,
        E1: *positive, E2: *positive, E5: *positive,
      }
