"""One reading layer for every kind of input: `reading.FileReader` turns a file into canonical rows."""
