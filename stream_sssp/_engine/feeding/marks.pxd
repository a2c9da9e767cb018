# It is compiled only because the marks are constants of C.
