"""The par and tim files of tempo, tempo2 and PINT."""
