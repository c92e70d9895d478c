"""`python -m spinscape_app` is the `spinscape` command."""

from spinscape_app.cli import main

if __name__ == "__main__":
    main(prog_name="spinscape")
