"""Renew the shipped tables' fingerprints after an edit that leaves the receivers' soft bits alone:

python tests/stamp_tables.py
"""

from netsim.extension.registry import Registry
from netsim.mapping.behaviour import is_same
from netsim.mapping.library import stamped, table_folders
from netsim.mapping.tables import load_tables, save_tables

for path in sorted(table_folders()[1].glob("*.npz")):
    old = load_tables(path)
    name, parameters = old.record["receiver"], old.record["parameters"]
    new = stamped(old, Registry().choose("receiver", name, {"receiver": {name: parameters}}))
    if old.behaviour is not None and not is_same(old.behaviour, new.behaviour):
        raise SystemExit(f"{name} gives other soft bits: rebuild {path}")
    if new.record != old.record:
        save_tables(new, path)
