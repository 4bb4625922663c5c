"""From stays and arrivals to the chance of running out of spots or power."""
