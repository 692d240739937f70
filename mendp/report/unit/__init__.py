"""A unit's result as a picture and on the page."""
