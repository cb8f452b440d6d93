# What results/reference/ changes from paper.yaml so that it fits on two cores:
#   aifa run all speed --scale paper --configfile config/reference.yaml
name: reference

denoising:
  atoms: [10, 30, 60, 100]

topics:
  corpus: data/raw/docword.enwiki.txt.gz
  test_documents: 1000
  atoms: [20, 60, 100, 180, 300]
  batches: 100
  starts: {warm_after: 100, batches: 100}
  trials_per_job: 5
  threads: 1

factors:
  atoms: [2, 10, 30, 100]
  trials: 5

dispersion:
  chains: 6
  warmup: 2500
