"""Link-to-system mapping: building, storing and reading a receiver's tables."""
