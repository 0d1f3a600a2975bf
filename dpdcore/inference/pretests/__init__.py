"""Tests to make before estimating: cross-sectional dependence and unit roots."""
