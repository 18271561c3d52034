"""Users' files. `tables` reads any format, and `networks` makes a network of it. For a log,
`roles` finds what each column holds, `steps` puts the rows in order, and `logs` does the rest."""
