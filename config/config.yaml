# The demo, and the default of every key. README.md in this folder explains each one.
name: demo
seed: 1
device: cpu
backend: auto
checkpoint_seconds: 60
group_minutes: 10
gpu_partition: null
gpu_gres: null
publish_as: null

take: {from: results/reference, experiments: []}

fidelity:
  approximations: [exchangeable, exchangeable-dust, fsd, tsb, aifa, matched, bondesson]
  mixture_data: [wine]
  mixture_concentration: 1
  mixture_discounts: [0, 0.5]
  feature_data: [simulated]
  mass: 1
  concentrations: [1]
  discounts: [0, 0.5]
  observations: 30
  atoms: [10, 50]
  chains: 4
  warmup: 200
  kept: 400
  most_thinning: 2
  tolerance: 0.1
  draws: 5000
  ranking:
    observations: [30]
    data_sets: 10
    atoms: [4, 6, 8, 10, 14, 20, 30, 50, 100, 200, 500]
    chains: 2
    warmup: 100
    kept: 150
    thinning: 4
    most_blocked: 0
  engines:
    pitman_yor: false
    gibbs_atoms: [20]
    gibbs_sweeps: 1000
    nuts_atoms: []
    nuts_draws: 1000
    svi_atoms: []
    svi_steps: 10000

denoising:
  images: [camera]
  side: 96
  noise: 15
  approximations: [aifa, bondesson, matched]
  mass: 1
  concentration: 1
  atoms: [10, 30, 60]
  trials: 3
  first_round_sweeps: 100
  sweeps: 40
  starts: {atoms: 60, sweeps: 40}
  crops: {sides: [16, 32], noise: 50, sweeps: 150}
  trials_per_job: 5
  threads: 1
  download_url: "https://sipi.usc.edu/database/download.php?vol=misc&img={number}"

topics:
  corpus: gensim
  vocabulary: null
  text_column: null
  encoding: null
  words: 3000
  training_documents: 1000000
  test_documents: 300
  approximations: [fsd, tsb]
  concentration: 1
  document_concentration: 1
  document_atoms: 20
  word_concentration: 0.01
  atoms: [10, 20, 40]
  trials: 3
  start: clusters
  batches: 30
  batch_size: 200
  delay: 1
  forgetting: 0.9
  starts: {atoms: 40, warm_after: 30, batches: 30}
  long_run: {atoms: 300, batches: 0}
  trials_per_job: 5
  threads: 1
  download_url: "https://huggingface.co/datasets/wikimedia/wikipedia/resolve/b04c8d1ceb2f5cd4588862100d08de323dccfbaa/20231101.en/{file}"
  reference_urls:
    articles: "https://raw.githubusercontent.com/jason-feng/wikiVisual/1c0fac92f29f17c1603bfffbe864e0dfdff66897/text/{file}"
    words: "https://raw.githubusercontent.com/blei-lab/onlineldavb/dee5dcf9492d2b2870ba5c1fc14ac41cbf83596c/dictnostops.txt"

factors:
  approximations: [aifa, bfry, genpar, matched]
  mass: 2
  concentrations: [0, 1]
  discount: 0.6
  training_points: 1500
  test_points: 500
  atoms: [5, 20]
  trials: 3
  starts: [ideal]
  most_cold_trials: 10000
  tuning: {offsets: [0.1, 1], width_powers: [0.5, 1], trials: 3}
  steps: 200
  batch_size: 50
  learning_rate: 0.001
  predictive_draws: 1000
  evaluations: 1
  accurate_sets: 1000
  new_feature_atoms: []
  trials_per_job: 10

estimation:
  approximations: [aifa, bfry, genpar, matched]
  observations: 1000
  atoms: 100000
  discounts: [0, 0.25, 0.5]
  masses: [3]
  concentrations: [2]
  trials: 5
  curves: {batches: 6, draws: 100000}
  trials_per_job: 50

dispersion:
  shapes: [0.7, 1.5]
  documents: 200
  words: 100
  true_atoms: 500
  mass: 5
  concentration: 1
  upper: 1000
  word_concentration: 0.01
  atoms: [50]
  chains: 2
  warmup: 1000
  iterations: 2000
  sampler: fast
  drop_rate_prior: false
  coverage: {data_sets: 3, atoms: 50, warmup: 500, iterations: 1500}

error:
  approximations: [aifa, bfry, genpar, matched, bondesson, exchangeable]
  rivals: []
  pitman_yor_discounts: []
  trait_atoms: []
  masses: [1, 3]
  concentrations: [0, 1]
  discounts: [0, 0.25, 0.5]
  observations: 1000
  atoms: 1000
  atom_grid: [3, 10, 100, 1000, 10000, 100000]
  observation_grid: [10, 100, 1000]
  draws: 2000
  tolerance: 0.01

speed:
  parts: [library, denoising, factors, topics, dispersion, nuts]
  keep: []
  repeats: 5
  side: 256
  steps: 5000
  documents: 1000000
  seconds: 60
  iterations: 30000
  data: [wine, iris, breast_cancer]
  discounts: [0, 0.5]
  tolerance: 0.01
  draws: 1000

margins:
  D1: 0.3
  D5: 0.01
  D7: 0.3
  T1: 0.03
  T3: 0.005
  T4: 0.005
  F1: 0.002
  F2: 0.002
  F3: 0.002
  H1: 0.03
  H2: 0.05
  H3: 0.25
  H4: 0.03
  H6: 0.02
  C1: 0.95
  C3: 1.01
  C3_usable: 1.05
  E1: 0.25
  E2: 0.25
  E5: 0.15
