"""Clean ECG: recorded, varied and made up."""
