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
@click.option("--noise", type=float, help="A known standard deviation, in the pixels' own units.")
@click.option("--plain", is_flag=True, help="The dictionary model alone, without non-local passes.")
@click.option("--no-data", type=float, help="Pixels of this value hold no data, and are kept.")
@seed_option
@json_option
def denoise(
    image: Path,
    output: Path,
    atoms: int,
    approximation: str,
    noise: float | None,
    plain: bool,
    no_data: float | None,
    seed: int,
    as_json: bool,
) -> None:
    """Remove noise from a picture. The noise level is learned unless it is given."""
    from aifa.data.storage import replacing
    from aifa.models.denoising.call import denoise_picture, make_method
    from aifa.readers.images import check_writable, read_picture, write_picture

    check_output(output, image)
    method, picture = make_method(approximation, atoms, seed, noise, plain), read_picture(image)
    picture = picture if no_data is None else picture._replace(no_data=no_data)
    check_writable(output, picture)
    result = denoise_picture(picture, image, method, progress)
    with replacing(output) as temporary:
        write_picture(temporary, picture.with_samples(result.picture))
    show({"output": str(output)} | result.to_dict(), [f"Wrote {output}: {result}."], as_json)
