"""One reader for each format of table. They give columns as the file names them."""
