"""The tables of a general model's file in, a `Model` out, and back. `mendp.models.general` checks the language."""
