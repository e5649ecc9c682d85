/* glibc's headers for RISC-V ask for this list of missing functions, which zig has for hard float alone. */
