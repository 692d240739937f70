"""A model in, its best policy out: policy and value iteration, the LP, horizons and limits."""
