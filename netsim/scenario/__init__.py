"""The scenario model, and the reader of scenario files."""

from .loading import load_scenario
from .model import Scenario

__all__ = ["Scenario", "load_scenario"]
