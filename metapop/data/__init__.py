"""Reading the user's files into a landscape and its surveys, and saving projects."""
