"""The list of commands, and the one place where errors become messages."""

import sys
from typing import Annotated

import typer

from entrainlab import __version__
from entrainlab.analyses.errors import InputError
from entrainlab.cli import analyse, importing, report, serve, simulate, stimuli, sweep
from entrainlab.cli.console import fail, out

app = typer.Typer(
    help="How well does the brain follow a sound? From MEG and EEG recordings to dashboards and reports.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    simulate.demo,
    analyse.init,
    analyse.check,
    analyse.run,
    sweep.sweep,
    serve.serve,
    serve.password,
    report.report,
    simulate.simulate,
    stimuli.stimuli,
):
    app.command()(command)
app.command("import")(importing.import_table)


def _show_version(asked: bool) -> None:
    if asked:
        out.print(f"entrainlab {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Holds the options that come before a command."""


def main() -> None:
    """Run the command line."""
    try:
        app(prog_name="entrainlab")
    except InputError as error:
        fail(str(error))
        sys.exit(1)
    except OSError as error:
        fail(f"{error.filename or 'A file'} could not be read or written: {error.strerror or error}.")
        sys.exit(1)
