from . import arrays as arrays
from . import bands as bands
from . import bessel as bessel
from . import field as field
from . import leaky as leaky
from . import loaded as loaded
from . import meshed as meshed
from . import panel as panel
from . import pixels as pixels
from . import radiation as radiation
from . import ridged as ridged
from . import screen as screen
from . import sensitivity as sensitivity
from . import structure as structure

__version__: str

def set_worker(one_thread: bool | None, quiet: bool) -> tuple[bool, bool]: ...
def forget_prepared() -> None: ...
def take_shortfall() -> str | None: ...
