from gmdb.cli import main

main()
