"""Claims that hold on a whole box of parameters. Private."""
