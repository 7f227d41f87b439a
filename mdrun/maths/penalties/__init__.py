"""What is added to a problem's f: a ridge, and the choices of a term with kinks."""
