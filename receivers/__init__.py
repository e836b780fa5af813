"""The receivers of the paper's section IV, and the conventional equaliser."""

from netsim.contracts import Offer, hookimpl

from .ceq import ConventionalEqualiser
from .joint_mlse import JointMlse
from .mic import Mic
from .sic import Sic
from .v_mic import VMic


@hookimpl
def netsim_receivers() -> Offer:
    return {
        "ceq": ConventionalEqualiser,
        "joint-mlse": JointMlse,
        "mic": Mic,
        "sic": Sic,
        "v-mic": VMic,
    }
