"""What all compiled code shares. It is here because every other folder may import `detectors`."""
