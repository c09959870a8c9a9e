"""What every kind of fitted model has in common: one interface, and the families of outcomes."""
