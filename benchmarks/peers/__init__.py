"""The samplers that allerfit is measured against. Each gives `(chains, draws, parameters)`."""
