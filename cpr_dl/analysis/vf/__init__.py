"""Measures of ventricular fibrillation, such as AMSA, and the classical ECG features."""
