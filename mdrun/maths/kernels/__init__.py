"""How a plain function becomes a compiled stage of the loop, and what such functions share."""
