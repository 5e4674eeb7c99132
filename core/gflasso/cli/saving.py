"""The `--save` of `fit` and `associate`."""

from pathlib import Path
from typing import Annotated

from gflasso.cli.inputs import option
from gflasso.errors import InputError

Save = Annotated[
    Path | None, option("FILE", "Also save the whole analysis, for export or the dashboard.")
]


def check_save(path: Path | None) -> None:
    """Refuse to overwrite anything but a saved analysis."""
    from gflasso.analysis import is_analysis
    from gflasso.export import output_folder

    if path is None:
        return
    output_folder(path.parent)
    if path.is_dir():
        raise InputError(f"--save takes a file, and {path} is a folder.")
    if path.exists() and not is_analysis(path):
        raise InputError(f"--save will not replace {path}, which is not a saved analysis.")
