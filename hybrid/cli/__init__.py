"""The ``vrpmodels`` command. A command's file imports what is heavy only once it runs, so help is quick."""

from hybrid.cli.app import app, main

__all__ = ["app", "main"]
