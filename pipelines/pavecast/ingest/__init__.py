"""From files to the six input tables, held to their contracts; and drafting a mapping."""
