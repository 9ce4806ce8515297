"""Drawing a view in a terminal or as a page, and writing folders. Nothing here knows a command."""
