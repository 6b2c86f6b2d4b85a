"""From a config to runs to stored results. Its interface is the command line."""
