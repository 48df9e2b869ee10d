"""Ways to compute ln Γ, from which the classic methods take ln B(a, ½)."""
