"""The solution of a general model in, a verdict out. `checks` sets it beside a `simulation` of the model."""
