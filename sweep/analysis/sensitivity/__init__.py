"""What drives a result across a fleet."""
