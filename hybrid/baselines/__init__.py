"""Other people's solvers, set up fairly. They are for comparison, and never part of our own answer."""
