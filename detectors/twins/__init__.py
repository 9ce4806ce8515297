"""Scans that give the alarms and warnings of river's detectors, without a call for each value.

Each fills in what a new detector would flag. Sums are formed in river's order, so that both round
alike. Where the stream is river's own class, `choosing.py` first checks that the two agree.
"""
