"""A result as one HTML page that works offline. Each `*_page.py` says what one command's shows."""
