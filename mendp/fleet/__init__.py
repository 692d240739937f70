"""From a register of units to a plan and a forecast."""
