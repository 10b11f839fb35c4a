"""The shadows of turning rotors, minute by minute."""
