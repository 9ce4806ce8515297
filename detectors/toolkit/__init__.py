"""What all models are built with. It is here because every other folder may import `detectors`."""
