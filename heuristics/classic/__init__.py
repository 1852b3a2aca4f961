"""What the papers' methods share: a plan of K vehicles, the textbook moves, and the course of a run."""
