"""Names that are imported on first use behave as ordinary ones."""

from importlib import import_module

import pytest


@pytest.mark.parametrize("name", ["vrpmodels", "vrpmodels.io", "heuristics.construction", "heuristics.swarm"])
def test_help_and_completion_see_every_public_name(name):
    package = import_module(name)
    assert set(package.__all__) <= {entry for entry in dir(package) if hasattr(package, entry)}
