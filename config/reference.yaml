# What results/reference/ changes from paper.yaml:
#   aifa run all speed publish --scale paper --configfile config/reference.yaml
name: reference-work
publish_as: reference

topics:
  corpus: data/raw/docword.enwiki.txt.gz  # 23,992 articles, where the paper has a million
  vocabulary: data/raw/vocab.enwiki.txt
  test_documents: 1000
  batches: 256

factors:
  trials: 30  # the paper's 10 and 5 leave F1 to F3 undecided
  tuning: {trials: 30}

speed:
  keep: [denoising, factors, topics, dispersion]  # with [] they are timed again, in 75 minutes
  data: [wine]
  discounts: [0.5]
