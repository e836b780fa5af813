surveyed_carriers = surveyed_cells = None
