# What results/reference/ changes from paper.yaml. Its corpus has 23,992 articles, not a million:
#   aifa run all speed --scale paper --configfile config/reference.yaml
name: reference

topics:
  corpus: data/raw/docword.enwiki.txt.gz
  test_documents: 1000
  batches: 256  # for the grid of K alone. The cold and warm starts have the paper's 4,000.
