"""One module for each command. They import the suite only when they run, to start quickly."""
