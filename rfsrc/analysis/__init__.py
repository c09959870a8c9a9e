"""What is learnt from a grown forest, and the methods that grow many."""
