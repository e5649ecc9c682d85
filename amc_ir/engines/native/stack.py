"""How much of the C stack a kernel may take. The analyzed program's calls are the kernel's own."""

import ctypes
import threading

_MAX_BYTES = 4 << 20
# For a thread whose stack the C library will not tell of.
_SMALL_STACK_BYTES = 256 << 10
_ATTRIBUTES_WORDS = 32  # more than any `pthread_attr_t` has


def allowance() -> int:
    """Half of the stack is left for our callers, and for the frame that oversteps the allowance."""
    return min(_MAX_BYTES, (_process_stack() if _is_main_thread() else _thread_stack()) // 2)


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _process_stack() -> int:
    import resource  # only POSIX has it

    limit = resource.getrlimit(resource.RLIMIT_STACK)[0]
    return 2 * _MAX_BYTES if limit == resource.RLIM_INFINITY else limit


def _thread_stack() -> int:
    library, attributes, size = ctypes.pythonapi, (ctypes.c_uint64 * _ATTRIBUTES_WORDS)(), ctypes.c_size_t()
    thread = ctypes.c_void_p(threading.get_ident())
    if not hasattr(library, "pthread_getattr_np") or library.pthread_getattr_np(thread, attributes):
        return _SMALL_STACK_BYTES
    library.pthread_attr_getstacksize(attributes, ctypes.byref(size))
    library.pthread_attr_destroy(attributes)
    return size.value
