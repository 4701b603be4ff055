"""From the bytes of a body to named columns, one module a format."""
