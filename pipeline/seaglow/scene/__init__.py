"""The brightness that the instrument looks at: sea, land, atmosphere, sky and ionosphere."""
