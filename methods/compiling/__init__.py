"""What kernels are built from: the compiler, exact arithmetic on doubles, and threads."""
