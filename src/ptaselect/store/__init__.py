"""Files that ptaselect writes and reads again: results, the cache, and copies of public releases."""
