"""How far a level's values and fluxes may be off."""
