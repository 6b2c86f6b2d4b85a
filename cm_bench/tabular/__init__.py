"""From a user's file to a checked table, and back. Its interface is `cm-bench predict`."""
