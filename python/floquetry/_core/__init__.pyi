from . import bessel as bessel
from . import radiation as radiation
from . import ridged as ridged

__version__: str
