"""The functions of a level: its nodes, patches and singular terms."""
