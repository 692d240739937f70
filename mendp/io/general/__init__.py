"""The tables of a general model's file in, a `Model` out, and back. The model checks the language."""
