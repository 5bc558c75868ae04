"""A folder for each family of claims. Private."""
