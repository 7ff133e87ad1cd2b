"""What is to be simulated, at what cost, and in which submissions to a cluster."""
