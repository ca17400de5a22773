"""Wind and ice: station records, loads on towers and wires, and storms for yearly rates."""
