# Every rule once, on tiny data. Its verdicts mean nothing. Other keys are as in config.yaml.
name: smoke

fidelity:
  approximations: [tsb, matched]
  concentrations: [1]
  discounts: [0]
  observations: 10
  atoms: [8]
  chains: 2
  warmup: 20
  kept: 50
  most_thinning: 2
  draws: 500
  mixture_discounts: [0]
  ranking: {observations: [10], data_sets: 2, atoms: [3, 8, 30], warmup: 20, kept: 40, thinning: 1}
  engines: {gibbs_atoms: [8], gibbs_sweeps: 50}

denoising:
  images: [camera]
  side: 32
  atoms: [8]
  trials: 2
  first_round_sweeps: 20
  sweeps: 10
  starts: {atoms: 8, sweeps: 10}
  crops: {sides: [16], sweeps: 20}

topics:
  words: 300
  training_documents: 200
  test_documents: 40
  atoms: [6]
  trials: 2
  batches: 4
  batch_size: 50
  starts: {atoms: 6, warm_after: 4, batches: 4}

factors:
  approximations: [aifa, genpar, matched]
  concentrations: [1]
  training_points: 100
  test_points: 30
  atoms: [4]
  trials: 2
  starts: [ideal]
  tuning: {offsets: [0.1], width_powers: [0.5], trials: 2}
  steps: 20
  predictive_draws: 50
  evaluations: 2
  accurate_sets: 100
  new_feature_atoms: [100, 1000]

estimation:
  observations: 50
  atoms: 1000
  discounts: [0.25]
  masses: [3]
  concentrations: [1]
  trials: 2
  curves: {batches: 3, draws: 1000}

dispersion:
  shapes: [1.5]
  documents: 30
  words: 20
  true_atoms: 20
  mass: 3
  atoms: [8]
  chains: 2
  warmup: 30
  iterations: 50
  coverage: {data_sets: 2, atoms: 8, warmup: 10, iterations: 40}

error:
  rivals: [stick-breaking]
  trait_atoms: [500]
  masses: [1]
  discounts: [0, 0.5]
  observations: 30
  atoms: 100
  atom_grid: [10, 1000]
  observation_grid: [10, 100]
  draws: 2000

speed:
  repeats: 2
  side: 32
  steps: 20
  documents: 2000
  seconds: 1
  iterations: 100
  data: [wine]
  discounts: [0]
  draws: 20
