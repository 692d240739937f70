"""The one-cycle criterion, as optimal stopping."""
