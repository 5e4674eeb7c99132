"""`gflasso add-user`: give someone a password for `gflasso serve --users`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def add_user(
    name: Annotated[str, typer.Argument(help="The name to log in with.")],
    users: Annotated[
        Path, typer.Option(metavar="FILE", help="The users file. It is created if it is missing.")
    ],
) -> None:
    """Add a user to a server's users file, or change their password.

    The password is asked for, or read from standard input when that is not a terminal.
    """
    from gflasso_dashboard.serving import accounts

    accounts.check_name(name)
    if sys.stdin.isatty():
        password = typer.prompt("Password", hide_input=True, confirmation_prompt=True)
    else:
        password = sys.stdin.readline().rstrip("\r\n")
    new = accounts.set_password(users, name, password)
    typer.echo(f"Added {name} to {users}." if new else f"Changed the password of {name}.")
