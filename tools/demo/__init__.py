"""The paper's experiment in simulation, and its report."""
