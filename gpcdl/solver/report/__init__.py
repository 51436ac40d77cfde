"""From the state that the solver ends in to a `Solution`."""
