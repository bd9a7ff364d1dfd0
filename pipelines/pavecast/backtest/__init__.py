"""The one referee: it scores every model on sites and years that it has not seen."""
