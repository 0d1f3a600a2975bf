"""Compiled twins of the hottest NumPy code. Reach them through `loader.compiled` alone: importing
one directly would wait for the compiler."""
