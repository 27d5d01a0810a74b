"""Pure functions: xarray in, HoloViews out. What they return composes with `*` and `+`."""
