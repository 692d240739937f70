"""A unit as the tables of a file: `reading` them, naming their `parameters`, and `varying` a unit by them."""
