"""The parts that several results share. Each is a view of measurements of one site."""
