"""Ratings in classes, as a Markov chain in continuous time."""

from pavecast_models.markov.fit import fit_markov
from pavecast_models.markov.result import MarkovResult

__all__ = ["MarkovResult", "fit_markov"]
