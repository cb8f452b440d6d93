"""Speed against baselines, each as a ratio measured in one job: claim E7."""
