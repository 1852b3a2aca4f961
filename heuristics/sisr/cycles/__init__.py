"""Cyclic exchanges (Thompson and Psaraftis, 1993): each of several routes passes a string on to the next.

Where routes are full, a ruin and recreate seldom comes upon the few exchanges whose loads fit. This search
lists only those. It knows one vehicle type and its capacity, and works in units of distance.
"""
