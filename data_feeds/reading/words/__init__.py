"""What headers, months and single cells look like, in the major languages."""
