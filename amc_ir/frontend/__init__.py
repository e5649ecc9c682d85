"""From C files to a `Program`: compiling, linking, and the meaning of what the files leave undefined."""

from amc_ir.frontend.build import Build
from amc_ir.frontend.compile.clang import include_dir
from amc_ir.frontend.link.units import current_origin
from amc_ir.frontend.loader import Loaded, load

__all__ = ["Build", "Loaded", "current_origin", "include_dir", "load"]
