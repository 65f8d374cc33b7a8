"""The language of users' expressions: text is read into operations, and those into symbolic values."""
