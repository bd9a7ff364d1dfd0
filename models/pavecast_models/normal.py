"""How many standard deviations a normal 90% interval reaches on each side of its mean."""

from scipy.special import ndtri

Z_90 = float(ndtri(0.95))
