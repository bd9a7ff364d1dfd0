"""What every layer uses: the model contract, the warehouse, errors and durable writes."""
