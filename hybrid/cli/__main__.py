"""``python -m hybrid.cli``, for where the ``vrpmodels`` script is not on the path."""

from hybrid.cli import main

main()
