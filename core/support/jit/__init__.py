"""What compiled kernels are written with: decorators, a cache, and SIMD lanes."""
