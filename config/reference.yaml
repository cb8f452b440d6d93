# What results/reference/ changes from paper.yaml so that it fits on two cores:
#   aifa run all speed --scale paper --configfile config/reference.yaml
name: reference

topics:
  corpus: data/raw/docword.enwiki.txt.gz
  test_documents: 1000
  batches: 100
  starts: {warm_after: 100, batches: 100}
  long_run: {batches: 4000}
  trials_per_job: 5
  threads: 1

dispersion:
  chains: 6
  warmup: 2500
