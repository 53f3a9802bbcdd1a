"""Texas Teachers at 31 August 2024, from its published grids and assumptions."""
