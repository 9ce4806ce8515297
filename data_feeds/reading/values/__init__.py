"""From the columns of numbers to clean bars."""
