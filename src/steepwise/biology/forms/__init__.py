"""The built-in stock-recruit forms, one to a file."""
