"""The parts of `crack_cox`: the overlay-cracking model of Madanat et al. (2005)."""
