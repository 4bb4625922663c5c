"""From an operator's export to a scenario, and a test of its forecast."""
