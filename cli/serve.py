"""Commands that serve the dashboards, and keep the file of who may log in."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from entrainlab.cli.console import out, warn

Port = Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 takes any free one.")]


def serve(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Study files or results folders.")],
    port: Port = 5006,
    show: Annotated[bool, typer.Option("--show", help="Open a browser.")] = False,
    results: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where the study's runs are, if not beside its file.")
    ] = None,
    read_only: Annotated[bool, typer.Option("--read-only", help="Let browsers start and change nothing.")] = False,
    address: Annotated[
        str, typer.Option(metavar="IP", help="Where to listen. Any but this computer's loopback needs a login.")
    ] = "127.0.0.1",
    passwords: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Log in with this file, made by `entrainlab password`.")
    ] = None,
    oauth: Annotated[
        str | None,
        typer.Option(metavar="PROVIDER", help="Log in with OAuth; set PANEL_OAUTH_KEY and PANEL_OAUTH_SECRET."),
    ] = None,
    user: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="An account that --oauth lets in. Repeat for each.")
    ] = None,
    no_login: Annotated[bool, typer.Option("--no-login", help="Let in anyone who can reach the address.")] = False,
    allow_origin: Annotated[
        list[str] | None,
        typer.Option(metavar="HOST", help="A name by which browsers reach the server, such as a proxy's."),
    ] = None,
    prefix: Annotated[str, typer.Option(metavar="PATH", help="Serve under this path, for a proxy.")] = "",
) -> None:
    """Serve the dashboards."""
    from entrainlab.dashboards import server
    from entrainlab.dashboards.access.rules import is_loopback

    access = server.Access(address, allow_origin or (), prefix, passwords, oauth, user or (), no_login)
    if access.opening and no_login:
        warn(f"Anyone who can reach this server can see its data{'' if read_only else ' and start runs'}.")
    elif not is_loopback(access.address):
        warn("Logins and data cross the network unencrypted, unless a TLS proxy stands in front of this server.")
    server.serve(paths, port=port, show=show, results=results, read_only=read_only, access=access)


def password(
    file: Annotated[Path, typer.Argument(help="The password file, which is made if need be.")],
    user: Annotated[str, typer.Argument(help="The name to log in with.")],
    remove: Annotated[bool, typer.Option("--remove", help="Remove the user.")] = False,
) -> None:
    """Add a user for `serve --passwords`, or change their password."""
    from entrainlab.dashboards.access.passwords import remove_user, set_password

    if remove:
        remove_user(file, user)
        out.print(f"Removed {user} from {file}")
        return
    if sys.stdin.isatty():
        typed = typer.prompt(f"Password for {user}", hide_input=True, confirmation_prompt=True)
    else:
        typed = sys.stdin.readline().rstrip("\r\n")
    set_password(file, user, typed)
    out.print(f"Saved the password of {user} in {file}")
