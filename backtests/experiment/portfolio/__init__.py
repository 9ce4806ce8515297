"""Adding the accounts of several markets up to one portfolio for each row."""
