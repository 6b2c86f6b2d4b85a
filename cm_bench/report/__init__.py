"""From stored results to tables, figures and one page. Its interface is the command line."""
