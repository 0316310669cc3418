"""The options that say which labelled data a command reads."""

from pathlib import Path
from typing import Annotated

import typer

Data = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The folder of public data; CPR_DL_DATA by default."),
]
Manifest = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Your own cohort, which joins the public data.")
]
Public = Annotated[bool, typer.Option(help="--no-public reads the cohort alone.")]
