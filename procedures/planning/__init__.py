"""Plans, the rules that they must keep, and the dry run. Nothing here touches an instrument."""
