"""Plans for crowded shops. Tasks may overload a resource at a price, which rises until they no longer do."""
