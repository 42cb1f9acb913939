"""What each plot shows, as functions that give a Chart. They import no plotting library."""
