"""Studies that reproduce the papers in simulation, each with a table and a page."""
