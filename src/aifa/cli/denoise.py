"""`aifa denoise`."""

from pathlib import Path

import click

from aifa.cli.shared import (
    MODEL_ATOMS,
    PATH,
    check_output,
    json_option,
    progress,
    seed_option,
    show,
)


@click.command()
@click.argument("image", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, help="A .png, .jpg or .tiff file.")
@click.option("--atoms", type=MODEL_ATOMS, default=128, show_default=True, help="K.")
@click.option(
    "--approximation", default="aifa", show_default=True, help="aifa, bondesson or module:Class."
)
@seed_option
@json_option
def denoise(
    image: Path, output: Path, atoms: int, approximation: str, seed: int, as_json: bool
) -> None:
    """Remove noise from a picture. The noise level is learned."""
    from aifa.approximations.registry import build
    from aifa.data.images import check_writable, read_picture, write_picture
    from aifa.data.storage import replacing
    from aifa.models.dictionary import photo
    from aifa.processes.families import BetaProcess

    check_output(output, image)
    prior = build(approximation, BetaProcess(), atoms, needs=["gibbs_update"])
    picture = read_picture(image)
    check_writable(output, picture)
    denoised = photo.denoise(picture.values(), prior, seed, progress)
    with replacing(output) as temporary:
        write_picture(temporary, picture.with_values(denoised.picture))
    noise, used = denoised.noise * picture.white, denoised.atoms_used
    result = {"output": str(output), "noise": noise, "atoms": atoms, "atoms_used": used}
    show(
        result, [f"Wrote {output}: noise level {noise:.3g}, {used} of {atoms} atoms used."], as_json
    )
