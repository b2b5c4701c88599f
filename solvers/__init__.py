"""Methods and their driver."""
