# The paper's data, grids, trials and iterations. Other keys are as in config.yaml.
name: paper

fidelity:
  approximations:
    [exchangeable, exchangeable-dust, fsd, tsb, aifa, matched, bfry, genpar, bondesson, inverse-levy,
     largest-dust, largest-rest, sticks-dust, py-multinomial, stick-breaking]
  concentrations: [0, 1]
  mixture_data: [wine, iris]
  feature_data: [simulated, digits]
  atoms: [5, 10, 20, 50, 200]
  warmup: 1000
  kept: 2500
  most_thinning: 50
  draws: 20000
  ranking:
    observations: [30, 100, 300]
    data_sets: 40
    atoms: [5, 6, 7, 8, 10, 12, 14, 17, 20, 25, 30, 40, 50, 70, 100, 140, 200, 300, 500, 1000, 2000]
    chains: 4
    warmup: 200
    kept: 200
    thinning: 3
    most_blocked: 2
  engines:
    pitman_yor: true
    gibbs_atoms: [10, 30, 100]
    gibbs_sweeps: 20000
    nuts_atoms: [30]
    svi_atoms: [30]

denoising:
  first_round_sweeps: 200
  images: [house, plane, truck]
  side: 256
  atoms: [10, 20, 30, 40, 50, 60, 70, 80, 90, 100]
  trials: 5
  sweeps: 150
  starts: {atoms: 60, sweeps: 150}
  crops: {sides: [16, 24, 40, 64], sweeps: 6000}

topics:
  corpus: wikipedia
  words: 7700
  test_documents: 10000
  atoms: [20, 60, 100, 140, 180, 220, 260, 300]
  trials: 5
  start: random
  batches: 4000
  batch_size: 500
  starts: {atoms: 300, warm_after: 512, batches: 4000}
  trials_per_job: 1

factors:
  starts: [ideal, cold]
  most_cold_trials: 10
  atoms: [2, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100]
  trials: 10
  tuning: {trials: 5}
  steps: 5000
  evaluations: 10
  accurate_sets: 50000
  new_feature_atoms: [300, 500, 1000, 3000, 10000, 30000, 100000]

estimation:
  discounts: [0, 0.1, 0.2, 0.3, 0.4, 0.5]
  masses: [1, 2, 3, 4, 5]
  concentrations: [0, 1, 2, 3, 4, 5]
  trials: 50
  curves: {batches: 100}

dispersion:
  documents: 600
  mass: 20
  atoms: [50, 100, 150]
  chains: 40
  warmup: 25000
  iterations: 25000
  coverage: {data_sets: 20, atoms: 100, warmup: 2000, iterations: 10000}

error:
  approximations: [aifa, bfry, genpar, matched, bondesson, inverse-levy, exchangeable, exchangeable-dust]
  rivals: [largest-dust, largest-rest, sticks-dust, py-multinomial, stick-breaking]
  pitman_yor_discounts: [0.5]
  trait_atoms: [500, 1000, 5000, 100000]
  atom_grid: [3, 10, 30, 100, 300, 1000, 3000, 10000, 30000, 100000]
  observation_grid: [10, 100, 1000, 10000, 100000]
  draws: 100000
