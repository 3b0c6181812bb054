from midicert.cli.main import main

main()
