"""What editors, views and tabs are built from."""
