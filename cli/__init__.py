"""The ``entrainlab`` command. Commands import the library when they run, so that ``--help`` is quick."""

from entrainlab.cli.app import main as main
