"""One script for each table or figure. `svcwm reproduce` runs them."""
