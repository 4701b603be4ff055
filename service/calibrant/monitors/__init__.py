"""Summaries kept per hour, and the calibration result over any stretch of them."""
