"""The steps that `run` and `compare` share, for one market and for a universe.

    flags -> Request -> Plan -> accounts -> Scores -> Findings -> the command's own result

`conducting.py` takes a request through all of them. docs/architecture.md follows one row.
"""
