"""Plain Python below both engines: options, figures, errors, and the rules that both follow."""
