"""The ``vrpmodels`` command. A command's file imports what is heavy only once it runs, so help is quick."""

from hybrid.cli.app import app as app
from hybrid.cli.app import main

__all__ = ["main"]
