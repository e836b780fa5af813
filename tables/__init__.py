"""The shipped link-to-system tables, each made by `netsim tables build`."""
