# Nothing here is used by another kernel.
