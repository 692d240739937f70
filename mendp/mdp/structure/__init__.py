"""What the graph of a model says: orders, end components and reductions."""
