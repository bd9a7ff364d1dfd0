"""What the parametric lifetime models share, from reading cycles to forecasting them."""
