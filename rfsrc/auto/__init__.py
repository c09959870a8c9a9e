"""`rfsrc_auto`: a weighted mean of forests and a penalised linear model."""
