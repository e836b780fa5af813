"""A discrete-event simulator of GSM voice networks with VAMOS.

Names load on first use, as `__init__.pyi` lists them, so that the command line starts quickly.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
