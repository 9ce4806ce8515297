"""From the columns of dates and times to one local time for each row."""
