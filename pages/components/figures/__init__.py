"""Figures in the browser. They redraw in place, fit the window, and move without the server."""
