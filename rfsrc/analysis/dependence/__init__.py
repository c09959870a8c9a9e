"""How predictions depend on the variables."""
