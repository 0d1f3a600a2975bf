"""Figures at many values of one setting, so that a browser can move through them on its own."""
