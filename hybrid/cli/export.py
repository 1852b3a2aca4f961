"""``vrpmodels export``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hybrid.cli import flags

if TYPE_CHECKING:
    pass

_MODELS = (".lp", ".mps")


@flags.with_instance_flags
def export(
    file: flags.File,
    options: flags.InstanceOptions,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A model (.lp, .mps) or the instance (.vrp, .json)."
        ),
    ],
) -> None:
    """Write a model and a start for any MIP solver, or convert the instance."""
    from hybrid.cli import session
    from vrpmodels.io import write

    write(session.open_instance(file, options), output)
