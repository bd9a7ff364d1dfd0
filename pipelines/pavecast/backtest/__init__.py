"""The one referee: it tries every model on unseen sites and on later years, in the same way."""
