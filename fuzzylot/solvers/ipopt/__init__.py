"""The interfaces to IPOPT: through CasADi, cyipopt or Pyomo."""
