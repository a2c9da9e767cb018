"""The compiled core: no I/O, and dense vertex numbers in place of ids.

Each kernel is one annotated `.py` file, with its C declarations in the `.pxd` beside it.
"""
