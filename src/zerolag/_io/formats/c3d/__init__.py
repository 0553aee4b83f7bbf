"""C3D files, after the specification at c3d.org.

`C3dFile` is a file taken apart: its `FileHeader`, its `Parameters`, and its data words, which a
`DataLayout` locates. A `DataSection` turns one kind of words into a table, and back.
"""

from zerolag._io.formats.c3d.reading import C3d
from zerolag._io.formats.c3d.writing import rewrite_c3d, write_c3d

__all__ = ["C3d", "rewrite_c3d", "write_c3d"]
