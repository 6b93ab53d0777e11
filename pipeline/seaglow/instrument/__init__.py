"""The instrument: layout, reciprocal grids, patterns and the G-matrix."""
