"""Field repair: which crew goes to which damaged equipment, and what is left out."""
