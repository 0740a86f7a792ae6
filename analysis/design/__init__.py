"""From measurement to design: coils, matching networks, amplifier stages and dividers."""
