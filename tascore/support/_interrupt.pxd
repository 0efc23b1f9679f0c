from cpython.exc cimport PyErr_CheckSignals


cdef inline int allow_interrupt() except -1 with gil:
    """Let Ctrl-C end a long kernel, whether it runs in the main thread or in a worker."""
    from tascore.support.work import checkpoint
    PyErr_CheckSignals()
    checkpoint()
    return 0
