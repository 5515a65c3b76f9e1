"""The stages of a solve, one a file. `solver/recipes.py` puts them in order."""
