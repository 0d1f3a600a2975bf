"""Worlds that the user writes as equations. docs/equations.md describes the language."""
