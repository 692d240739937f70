"""One ageing unit, its terms and its policies."""
