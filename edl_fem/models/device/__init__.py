"""A whole device: porous electrodes, averaged, with a double layer across each pore."""
