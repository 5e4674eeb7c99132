"""What the commands show: plain lines, warnings, and progress on a terminal."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from gflasso.analysis import Analysis


def plain(text: str) -> str:
    """`text` without control characters, which a name from a file could use on the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def say(text: str) -> None:
    typer.echo(plain(text))


def warn(text: str) -> None:
    typer.secho(f"Warning: {plain(text)}", err=True, fg="yellow", bold=True)


def say_floor(analysis: "Analysis") -> None:
    if analysis.record["lam_from"] == "noise floor":
        lam = analysis.settings.lam
        say(f"lam is the noise floor, {lam:.6g}: shuffled traits pass it 5% of the time.")


@contextmanager
def progress_bar() -> Iterator[Callable[[float | None, str], None]]:
    """Gives progress(fraction, message). Nothing is shown unless standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda fraction, message: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=None)

        def show(fraction: float | None, message: str) -> None:
            total = None if fraction is None else 1.0
            bar.update(task, description=plain(message), total=total, completed=fraction)

        yield show
