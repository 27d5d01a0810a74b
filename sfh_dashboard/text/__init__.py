"""Names, numbers and notices as people read them."""
