"""From weights to one ONNX file with its test vectors."""
