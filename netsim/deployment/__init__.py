"""What stays the same from call to call: sites, antennas, path gains and carriers."""
