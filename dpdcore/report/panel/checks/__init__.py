"""What lies behind an estimate: tests made before it, p-value curves, and units' own slopes."""
