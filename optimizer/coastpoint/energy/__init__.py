"""From work at the wheel to energy at the supply."""
