"""The only way in which tests of behaviour reach past the public surface.

Each function here takes and returns what a user would. When the package's private parts change, these few files follow,
and the tests stay as they are. Tests of one private part are in the folders named `parts`.
"""
