"""The forests of randomForestSRC: growing them, predicting from them, and their results."""
