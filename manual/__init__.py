"""Builds the manual's web site from the Markdown files. It is no part of the installed package."""
