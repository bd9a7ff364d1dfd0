"""Give each cycle its traffic, covariates, observations and censored lifetimes."""
