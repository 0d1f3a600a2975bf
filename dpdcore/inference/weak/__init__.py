"""Weak instruments: a test for them, and tests of coefficients that survive them."""
