"""Stage one without most of the luck of its few bursts per entry.

Entries are close to linear along its axes, so neighbours know much about each other. The table is
the one that minimises the weighted squares of its distance from the measured entries and of its
second differences (Whittaker's graduation).
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from ..numerics.arrays import Floats
from .ber_table import QUALITY_RANGE_DB

# By axis: the nodes that lie on a smooth line, and the weight of its curvature, in bursts. These
# predict the frames of other links best. Along the last two axes, smoothing does harm.
_STIFFNESS = {0: (np.s_[:-1], 3.0), 1: (np.s_[:], 10.0), 2: (np.s_[1:], 5.0)}


def smoothed(measured_db: Floats, bursts: Floats) -> Floats:
    """Stage one, from its entries as measured and the bursts behind each."""
    places = np.arange(measured_db.size).reshape(measured_db.shape)
    weights = np.broadcast_to(bursts, measured_db.shape).ravel()
    normal = sparse.diags_array(weights.astype(float)).tocsr()
    identity = sparse.eye_array(places.size, format="csr")
    for axis, (nodes, stiffness) in _STIFFNESS.items():
        line = np.moveaxis(places, axis, 0)[nodes]
        before, middle, after = (
            identity[each.ravel()] for each in (line[:-2], line[1:-1], line[2:])
        )
        curvature = before - 2 * middle + after
        normal += stiffness * curvature.T @ curvature
    start = measured_db.ravel().astype(float)
    scaling = sparse.diags_array(1 / normal.diagonal())
    table, _ = cg(normal, weights * start, start, rtol=1e-6, M=scaling)
    return table.reshape(measured_db.shape).clip(*QUALITY_RANGE_DB).astype(np.float32)
