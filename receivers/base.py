"""What the built-in receivers have in common."""

from abc import abstractmethod
from typing import Literal

from pydantic import Field, model_validator

from netsim.contracts import Floats, Plugin, ReceivedBursts
from netsim.link import in_chunks

_IN_PAPER = ("method", "b0")


class TwoMethods(Plugin):
    """A receiver that is either our refinement of the paper's, or the paper's own."""

    method: Literal["refined", "paper"] = Field(
        "refined", description="paper: a sample per symbol, adapted on the training sequence alone"
    )

    @model_validator(mode="after")
    def _nothing_is_ignored(self) -> "TwoMethods":
        for name, field in type(self).model_fields.items():
            is_changed = name not in _IN_PAPER and getattr(self, name) != field.default
            if is_changed and self.method == "paper":
                raise ValueError(f'{name} has no effect with method = "paper"; leave it out')
        return self

    def detect(self, bursts: ReceivedBursts) -> Floats:
        return in_chunks(self._as_in_paper if self.method == "paper" else self._refined, bursts)

    @abstractmethod
    def _refined(self, bursts: ReceivedBursts) -> Floats: ...

    @abstractmethod
    def _as_in_paper(self, bursts: ReceivedBursts) -> Floats: ...
