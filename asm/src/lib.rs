//! A NASM-compatible assembler for 16- and 32-bit x86.
