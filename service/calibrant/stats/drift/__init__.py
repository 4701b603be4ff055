"""Kolmogorov-Smirnov tests, classical and projective."""
