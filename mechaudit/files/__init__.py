"""Reading the files that people have, and writing the documents that mechaudit stores."""
