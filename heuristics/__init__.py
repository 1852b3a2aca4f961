"""What is a good solution? Constructions, local search and metaheuristics, in numba."""
