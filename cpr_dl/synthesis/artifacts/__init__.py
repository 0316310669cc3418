"""Compression artifacts, real and simulated, with their reference channels."""
