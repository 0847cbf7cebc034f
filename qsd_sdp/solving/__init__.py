"""`solve`, its result and the result's files, sweeps, the cross-check and the SDPA export."""
