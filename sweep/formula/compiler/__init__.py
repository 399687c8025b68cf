"""Graphs to machine code: lowering special functions, emitting LLVM, and running the result."""
