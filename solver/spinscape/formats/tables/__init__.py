"""Tables. `sheet` reads one, whatever holds it; `readings` scores what it could mean; `interpret` chooses."""
