"""Drivers, tariffs and arrivals, and the table of stays that they produce."""
