"""From a table to observations, to a fitted life, to how sure the decision is."""
