"""The page: state, editors, tabs and plots. No astronomy."""
