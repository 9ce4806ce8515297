"""The command `signals`: what a signal says on each bar, or where each market stands."""
