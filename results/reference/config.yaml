# Every setting of this run: config/reference.yaml laid over the paper scale.
backend: auto
checkpoint_seconds: 60.0
denoising:
  approximations: [aifa, bondesson, matched]
  atoms: [10, 30, 60, 100]
  concentration: 1.0
  download_url: https://sipi.usc.edu/database/download.php?vol=misc&img={number}
  first_round_sweeps: 200
  images: [house, plane, truck]
  mass: 1.0
  noise: 15.0
  side: 256
  starts: {atoms: 60, sweeps: 150}
  sweeps: 150
  threads: 1
  trials: 5
  trials_per_job: 5
device: cpu
dispersion:
  atoms: [50, 100, 150]
  chains: 6
  concentration: 1.0
  coverage: {atoms: 100, data_sets: 20, iterations: 10000, warmup: 2000}
  documents: 600
  drop_rate_prior: false
  iterations: 25000
  mass: 20.0
  sampler: fast
  shapes: [0.7, 1.5]
  true_atoms: 500
  upper: 1000.0
  warmup: 2500
  word_concentration: 0.01
  words: 100
error:
  approximations: [aifa, bfry, genpar, matched, bondesson]
  atom_grid: [3, 10, 30, 100, 300, 1000, 3000, 10000, 30000, 100000]
  atoms: 1000
  concentrations: [0.0, 1.0]
  discounts: [0.0, 0.25, 0.5]
  draws: 100000
  masses: [1.0, 3.0]
  observation_grid: [10, 100, 1000, 10000, 100000]
  observations: 1000
  tolerance: 0.01
estimation:
  approximations: [aifa, bfry, genpar, matched]
  atoms: 100000
  concentrations: [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]
  curves: {batches: 100, draws: 100000}
  discounts: [0.0, 0.1, 0.2, 0.3, 0.4, 0.5]
  masses: [1.0, 2.0, 3.0, 4.0, 5.0]
  observations: 1000
  trials: 50
  trials_per_job: 50
factors:
  accurate_sets: 50000
  approximations: [aifa, bfry, genpar, matched]
  atoms: [2, 10, 30, 100]
  batch_size: 50
  concentrations: [0.0, 1.0]
  discount: 0.6
  learning_rate: 0.001
  mass: 2.0
  predictive_draws: 1000
  starts: [ideal, cold]
  steps: 5000
  test_points: 500
  training_points: 1500
  trials: 5
  trials_per_job: 10
  tuning:
    offsets: [0.1, 1.0]
    trials: 5
    width_powers: [0.5, 1.0]
fidelity:
  approximations: [fsd, tsb, aifa, matched, bfry, genpar, bondesson]
  atoms: [5, 10, 20, 50, 200]
  chains: 4
  concentrations: [0.0, 1.0]
  discounts: [0.0, 0.5]
  draws: 20000
  feature_data: [simulated, digits]
  kept: 2500
  mass: 1.0
  mixture_concentration: 1.0
  mixture_data: [wine, iris]
  most_thinning: 50
  observations: 30
  tolerance: 0.1
  warmup: 1000
margins: {C1: 0.95, C3: 1.01, C3_usable: 1.05, D1: 0.3, D5: 0.01, D7: 0.3, E1: 0.25,
  E2: 0.25, E5: 0.15, F1: 0.02, F2: 0.02, F3: 0.02, H1: 0.03, H2: 0.05, H3: 0.25,
  H4: 0.03, H6: 0.02, T1: 0.03, T3: 0.005, T4: 0.005}
name: reference
seed: 1
speed:
  documents: 1000000
  iterations: 30000
  parts: [library, denoising, factors, topics, dispersion]
  repeats: 5
  seconds: 60.0
  side: 256
  steps: 5000
topics:
  approximations: [fsd, tsb]
  atoms: [20, 60, 100, 180, 300]
  batch_size: 500
  batches: 100
  concentration: 1.0
  corpus: data/raw/docword.enwiki.txt.gz
  delay: 1.0
  document_atoms: 20
  document_concentration: 1.0
  download_url: https://huggingface.co/datasets/wikimedia/wikipedia/resolve/b04c8d1ceb2f5cd4588862100d08de323dccfbaa/20231101.en/{file}
  encoding: null
  forgetting: 0.9
  long_run: {atoms: 300, batches: 0}
  start: clusters
  starts: {atoms: 300, batches: 100, warm_after: 100}
  test_documents: 1000
  text_column: null
  threads: 1
  training_documents: 1000000
  trials: 5
  trials_per_job: 5
  vocabulary: null
  word_concentration: 0.01
  words: 7700
