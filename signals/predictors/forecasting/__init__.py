"""Forecasts of the next close, from Neri (2021), "Domain Specific Concept Drift Detectors for
Predicting Financial Time Series", Sections IV and V."""
