"""Many plain units at once."""
