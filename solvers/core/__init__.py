"""What every method uses: its interface to the driver, the checks of a status, and the result."""
