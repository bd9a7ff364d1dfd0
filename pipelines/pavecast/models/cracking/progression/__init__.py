"""The parts of `crack_progression`: the extent of alligator cracking, before and past its onset."""
