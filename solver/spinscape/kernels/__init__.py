"""What compiled code is written with: the compiler, vectors, bits, threads and the clock. It knows no model."""
