"""Published results on operator splitting, in the conventions of this package."""
