"""The LPs and MIPs that SCIP solves for us. Callers verify every answer."""
