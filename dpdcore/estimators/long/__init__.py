"""Estimators for long panels, which fit each unit by itself."""
