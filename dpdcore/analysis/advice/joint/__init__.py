"""Twins in which predetermined and endogenous regressors move together with y."""
