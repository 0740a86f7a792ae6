"""Many runs: reanalysis, listings, comparisons, trends, wafer maps, import and export."""
