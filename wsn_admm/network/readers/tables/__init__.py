"""Works out what the columns of a table mean, and reads its rows as nodes or links."""
