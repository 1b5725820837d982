"""All that differs between operating systems. No other file asks which one it is on.

`files`, `memory` and `process` each keep to their `interface`, on the side of `posix` or of `windows`.
"""

import sys

from modmerge.runtime.system.interface import Files, Memory, Process

if sys.platform == "win32":
    from modmerge.runtime.system.windows import files as _files
    from modmerge.runtime.system.windows import memory as _memory
    from modmerge.runtime.system.windows import process as _process
else:
    from modmerge.runtime.system.posix import files as _files
    from modmerge.runtime.system.posix import memory as _memory
    from modmerge.runtime.system.posix import process as _process

files: Files = _files
memory: Memory = _memory
process: Process = _process
