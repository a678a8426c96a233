"""The parts of the module shiftksp, which is what programs import."""
