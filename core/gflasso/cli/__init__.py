"""The `gflasso` command."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from functools import partial
from typing import Annotated, NoReturn

import typer

from gflasso.cli import associate, cv, export, fit, serve, simulate, stability, users
from gflasso.cli.terminal import plain
from gflasso.errors import InputError
from gflasso.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(serve.serve)
app.command()(associate.associate)
app.command()(fit.fit)
app.command()(cv.cv)
app.command()(stability.stability)
app.command()(export.export)
app.command()(simulate.simulate)
app.command("add-user")(users.add_user)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"gflasso {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Map markers to many correlated traits with the graph-guided fused lasso."""
    if context.invoked_subcommand != "serve":
        # A short run would spend a second looking for garbage among its libraries' objects.
        context.call_on_close(partial(gc.set_threshold, *gc.get_threshold()))
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)  # and as long again while Python shuts down


def _fail(message: str, status: int) -> NoReturn:
    typer.echo(f"Error: {plain(message)}", err=True)
    sys.exit(status)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit: with status 2 for bad input, and 1 for any other failure."""
    for stream in (sys.stdout, sys.stderr):
        # A name that the terminal's code page lacks must not end the run.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="gflasso")
    except Exception as error:
        if os.environ.get("GFLASSO_DEBUG"):
            raise
        if isinstance(error, InputError):
            _fail(str(error), 2)
        if isinstance(error, OSError) and error.filename:
            _fail(f"{error.filename}: {error.strerror}.", 2)
        if isinstance(error, MemoryError):
            _fail("Out of memory. Raise lam or rho, or use fewer markers or traits.", 1)
        _fail(
            f"gflasso failed unexpectedly ({type(error).__name__}: {error}). "
            "Run it again with GFLASSO_DEBUG=1 to see where.",
            1,
        )
