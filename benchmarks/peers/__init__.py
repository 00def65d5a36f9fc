"""The samplers that allerfit is measured against. Each gives draws `(chains, draws, parameters)`."""
