"""How many standard deviations a normal 90% interval reaches on each side of its mean."""

from scipy.special import ndtri

Z_90 = float(ndtri(0.95))

# Where stored models' forecasts rest on the rounded figure, it stays, so that they do not move.
ROUNDED_Z_90 = 1.6449
