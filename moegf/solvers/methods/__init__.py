"""The methods. Each offers schedules or bounds to the run; the strategy says when."""
