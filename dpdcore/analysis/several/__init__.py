"""Several specifications of one panel: side by side, and over a grid of choices."""
