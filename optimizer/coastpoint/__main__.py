from coastpoint.cli import main

main()
