"""The radio in one period: power, transmission, reception and reports."""
