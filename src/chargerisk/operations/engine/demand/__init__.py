"""The exact demand for spots and power at any moment of the day or week."""
