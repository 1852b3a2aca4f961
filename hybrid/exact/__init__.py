"""Column and cut generation, enumeration and branching."""
