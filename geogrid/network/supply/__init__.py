"""Supply models: which loads are unserved when some sections have failed."""
