"""What happens at a site: the exact demand, the simulation, and whether it is good enough."""
