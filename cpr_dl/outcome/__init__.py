"""Predictors of a shock's success, and their fit."""
