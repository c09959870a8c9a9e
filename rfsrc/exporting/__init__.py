"""A model for use without Python: one description, written as ONNX or as a calculator."""
