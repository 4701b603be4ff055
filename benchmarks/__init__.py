"""Measurements that rewrite the figures in docs/. They run with the settings that `calibrant serve` makes."""

from calibrant.tuning import tune_environment

tune_environment()
