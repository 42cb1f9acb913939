"""The experiments of Burnett & Binney (2010), and the rivals that they are set against."""
