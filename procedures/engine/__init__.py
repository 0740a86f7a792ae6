"""A run's life: locks, bias order, prompts, retries, interrupts and shutdown."""
