"""The sidebar: each editor turns the state into the rows of a form."""
