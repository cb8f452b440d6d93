"""What the report says of the denoising experiment. It shows the files in this order."""

TITLE = "Image denoising"
SUMMARY = (
    "A beta–Bernoulli dictionary is learned from the 8×8 patches of a noisy picture by Gibbs "
    "sampling. Only the prior on atom sizes differs between the approximations."
)
WITHHELD = (
    " The SIPI pictures may not be redistributed, so the figures made from them stay out of "
    "this page. A run writes them to figures/."
)
CAPTIONS = {
    "tables/denoising_summary.csv": (
        "PSNR in dB against the original: mean and standard deviation across trials."
    ),
    "tables/denoising_psnr.csv": (
        "PSNR of each fit, the atoms it uses and the noise level it learned."
    ),
    "tables/denoising_between.csv": "PSNR between two approximations' outputs in the same trial.",
    "tables/denoising_traces.csv": "PSNR after each sweep from cold and warm starts.",
    "tables/denoising_crops.csv": (
        "PSNR and atoms in use along long chains, on small and very noisy pictures."
    ),
    "figures/denoising_pictures.png": (
        "The original, the input and each approximation's output in the first trial."
    ),
    "figures/denoising_psnr.png": "PSNR against K. Bars are one standard deviation across trials.",
    "figures/denoising_traces.png": (
        "PSNR during sampling. A warm start is another approximation's final state."
    ),
    "figures/denoising_dictionary.png": (
        "The learned atoms, largest first, each scaled to its own range."
    ),
    "figures/denoising_crops.png": (
        "How much the prior matters as the data shrink, for a central crop and for the whole "
        "picture reduced; and the atoms in use along the chains."
    ),
}
