"""The tables of a general model's file in, a `Model` out. `mendp.models.general` checks the language."""
