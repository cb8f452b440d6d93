"""What the report says of the speed experiment. It shows the files in this order."""

TITLE = "Speed"
SUMMARY = (
    "Each ratio compares two programs in one job, which asks for all cores so that it runs alone. "
    "A table that an earlier commit measured names it under `timed_by`."
)
CAPTIONS = {
    "speed/denoising.csv": "The dictionary sampler and `aifa denoise`.",
    "speed/library.csv": "Column probabilities, and the updates of atom sizes.",
    "speed/factors.csv": "Variational fits of the factor model.",
    "speed/topics.csv": "The topic model, on the corpus that the config names.",
    "speed/dispersion.csv": "The dispersion sampler.",
    "speed/nuts.csv": "NUTS on a mixture: each prior against plain Beta sticks.",
}
