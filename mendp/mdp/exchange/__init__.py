"""Models to and from files, other tools and networkx."""
