"""Separation of rounded capacity cuts."""
