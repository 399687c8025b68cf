"""First passage, and its time grid."""
