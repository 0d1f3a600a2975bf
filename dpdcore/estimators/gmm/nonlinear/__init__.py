"""GMM with moments that are not linear in the coefficients."""
